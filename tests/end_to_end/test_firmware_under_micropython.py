import re

import pytest

from support import ROOT

MODULES = sorted([*ROOT.glob("tests/firmware/test_*.py"), *ROOT.glob("tests/protocol/test_*.py")])
FLATS = [path for path in MODULES if path.stem.startswith("test_members")]
CASES = [pytest.param(path, marks=[pytest.mark.slow] * (path in FLATS), id=path.stem) for path in MODULES]


@pytest.mark.parametrize("module", CASES)
def test_every_firmware_test_passes(micropython, module):
    if module in FLATS:  # they hold a house, a market and, at a power cut, two devices
        micropython.command[1:] = ["-X", "heapsize=400K"]
    count = len(re.findall(r"^def test_", module.read_text(), re.MULTILINE))
    assert micropython.run("runner", module.stem).endswith(f"ran {count}\n")
