"""No systemd runs here, so the units are checked as far as they can be without one."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from support import ROOT, wattbid

UNITS = sorted(path for path in (ROOT / "deploy").iterdir() if path.suffix in (".service", ".timer"))


@pytest.mark.slow
@pytest.mark.parametrize("unit", [unit for unit in UNITS if unit.suffix == ".service"], ids=lambda u: u.stem)
def test_a_units_command_is_one_that_wattbid_takes(unit, tmp_path):
    (line,) = re.findall(r"^Exec\w+=-?/opt/wattbid/bin/wattbid (.*)", unit.read_text(), re.MULTILINE)
    done = wattbid(*shlex.split(line.replace("/var/lib/wattbid", str(tmp_path))))
    assert done.returncode == 2 and "wattbid init" in done.stderr  # it got as far as missing the site


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_systemd_finds_nothing_wrong_with_the_units(tmp_path):
    for unit in UNITS:
        text = re.sub(r"/opt/wattbid/bin/wattbid|/usr/sbin/mosquitto", sys.executable, unit.read_text())
        (tmp_path / unit.name).write_text(text)
    names = [str(path).replace("@.", "@north.") for path in tmp_path.iterdir()]
    done = subprocess.run(["systemd-analyze", "verify", *names], capture_output=True, text=True)
    assert done.returncode == 0 and "wattbid" not in done.stderr, done.stderr
