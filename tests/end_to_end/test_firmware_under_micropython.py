import re

import pytest

from support import ROOT

MODULES = sorted([*ROOT.glob("tests/firmware/test_*.py"), *ROOT.glob("tests/protocol/test_*.py")])


@pytest.mark.parametrize("module", MODULES, ids=lambda path: path.stem)
def test_every_firmware_test_passes(micropython, module):
    if module.stem.startswith("test_members"):  # they hold a house, a market and, at a power cut, two devices
        micropython.command[1:] = ["-X", "heapsize=400K"]
    count = len(re.findall(r"^def test_", module.read_text(), re.MULTILINE))
    assert micropython.run("runner", module.stem).endswith(f"ran {count}\n")
