import shutil
import sysconfig

import pytest

from wattbid_boards.release import build_release


@pytest.fixture(scope="session")
def release():
    return build_release()


@pytest.fixture(scope="session")
def interpreter():
    """The command of the 64-bit MicroPython, the one that mpremote can talk to."""
    path = shutil.which("micropython", path=sysconfig.get_path("scripts"))
    return [path] if path else pytest.skip("make found no MicroPython for this machine")
