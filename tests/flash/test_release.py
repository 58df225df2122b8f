import os
import re
import shutil
import subprocess
import sys

import pytest

from support import ROOT
from wattbid_boards.linker import link
from wattbid_boards.release import build_release, compile_modules

# Those that replace no name in a module of the firmware, which the linker refuses.
SUITES = ["test_device", "test_packets", "test_plug", "test_plug_learning", "test_state", "test_thermostat"]


def test_a_release_is_the_same_in_another_process(release):
    program = "from wattbid_boards.release import build_release; print(build_release().version)"
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    assert subprocess.check_output([sys.executable, "-c", program], env=environment).split() == [
        release.version.encode()
    ]


def test_the_bench_costs_the_application_nothing_and_a_comment_changes_no_version(tmp_path):
    firmware = tmp_path / "wattbid_device"
    (firmware / "data").mkdir(parents=True)
    (firmware / "data/page.html").write_bytes(b"\xff as it is")
    (firmware / "__init__.py").touch()
    (firmware / "both.py").write_text("def one(): return 1\ndef two(): return 2")
    (firmware / "app.py").write_text("from .both import one\ndef main(): return one()")
    releases = []
    for bench in ("one()", "one()  # a remark", "two()"):
        (firmware / "bench.py").write_text(f"from .both import one, two\ndef main(): return {bench}")
        releases.append(build_release(tmp_path))
    first, remarked, changed = releases
    assert first.version == remarked.version != changed.version
    assert first.files["app.mpy"] == changed.files["app.mpy"]
    assert first.files["page.html"] == b"\xff as it is"


@pytest.mark.slow
@pytest.mark.parametrize("suite", SUITES)
def test_the_firmware_passes_its_own_tests_once_linked(tmp_path, micropython, suite):
    source = shutil.copytree(ROOT / "tests/firmware", tmp_path / "source")
    rig = source / "rig.py"
    rig.write_text(rig.read_text().replace(".__name__", ""))  # only in the message of a failure
    tests = re.findall(r"^def (test_\w+)", (source / f"{suite}.py").read_text(), re.MULTILINE)
    calls = "".join(f"    gc.collect()\n    {suite}.{test}()\n    print('passed')\n" for test in tests)
    (source / "entry.py").write_text(f"import gc\nimport {suite}\ndef main():\n{calls}")
    chunks = link([source, ROOT / "firmware", ROOT / "shared"], "entry", "app")
    for name, bytecode in compile_modules(chunks).items():
        (tmp_path / name).write_bytes(bytecode)
    micropython.environment["MICROPYPATH"] = f"{tmp_path}:.frozen"
    assert micropython.run("app").count("passed\n") == len(tests) > 0
