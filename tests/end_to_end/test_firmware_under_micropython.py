import re

import pytest

from support import ROOT

MODULES = sorted([*ROOT.glob("tests/firmware/test_*.py"), *ROOT.glob("tests/protocol/test_*.py")])
FLATS = [path for path in MODULES if path.stem.startswith("test_members")]
CASES = [pytest.param(path, marks=[pytest.mark.slow] * (path in FLATS), id=path.stem) for path in MODULES]


@pytest.mark.parametrize("module", CASES)
def test_every_firmware_test_passes(micropython, module):
    # The firmware is not linked here, and shares the heap with the tests. tests/heap enforces the budget.
    if module in FLATS or module.stem == "test_supervisor":  # they hold a market, or several devices
        micropython.command[1:] = ["-X", "heapsize=400K"]
    elif micropython.command[1:]:
        micropython.command[1:] = ["-X", "heapsize=140K"]
    count = len(re.findall(r"^def test_", module.read_text(), re.MULTILINE))
    assert micropython.run("runner", module.stem).endswith(f"ran {count}\n")
