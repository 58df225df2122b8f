import os
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import dataclass

import pytest

from mosquitto import needs_mosquitto
from postgres import Postgres, needs_postgres
from support import ROOT


@dataclass
class MicroPython:
    command: list[str]
    environment: dict[str, str]

    def start(self, module, *arguments):
        program = f"import {module}; {module}.main(*{list(map(str, arguments))!r})"
        return subprocess.Popen(
            [*self.command, "-c", program],
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def run(self, module, *arguments):
        with self.start(module, *arguments) as process:
            try:
                output, _ = process.communicate(timeout=200)
            finally:
                process.kill()
        assert process.returncode == 0, output
        return output


@pytest.fixture(scope="session")
def postgres(tmp_path_factory):
    if needs_postgres.args[0]:
        pytest.skip(needs_postgres.kwargs["reason"])
    with Postgres(tmp_path_factory.mktemp("postgres")) as server:
        yield server


@pytest.fixture(
    scope="session",
    params=["embedded", pytest.param("mosquitto+postgres", marks=[pytest.mark.slow, needs_mosquitto])],
)
def town(request):
    """None for a site on the embedded broker and SQLite; for one on Mosquitto, its PostgreSQL server."""
    return None if request.param == "embedded" else request.getfixturevalue("postgres")


@pytest.fixture(scope="session")
def bytecode(tmp_path_factory):
    """The firmware and its tests as .mpy files: a board has no room to compile source."""
    import mpy_cross

    target = tmp_path_factory.mktemp("mpy")
    tops = ("shared", "firmware", "tests/firmware", "tests/protocol", "hardware/wattbid_bench/standins")
    for top in map(ROOT.joinpath, tops):
        for source in top.rglob("*.py"):
            compiled = target / source.relative_to(top).with_suffix(".mpy")
            compiled.parent.mkdir(parents=True, exist_ok=True)
            assert mpy_cross.run("-s", source.name, "-o", str(compiled), str(source)).wait() == 0
    return target


@pytest.fixture(params=["64-bit", "32-bit"])
def micropython(request, bytecode):
    if request.param == "64-bit":
        command = [shutil.which("micropython", path=sysconfig.get_path("scripts"))]
        reason = f"make found no MicroPython for {sys.platform} on this processor"
    else:
        command = [os.environ.get("WATTBID_MICROPYTHON32"), "-X", "heapsize=100K"]
        reason = "WATTBID_MICROPYTHON32 is not set; .ci/build-micropython32 makes that build"
    if not command[0]:
        pytest.skip(reason)
    return MicroPython(command, os.environ | {"MICROPYPATH": f"{bytecode}:.frozen"})
