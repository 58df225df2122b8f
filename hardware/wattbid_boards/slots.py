"""What a new device's flash needs in order to boot a release: the loader, its record and the first slot."""

import json
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import mpy_cross

import wattbid_device

if TYPE_CHECKING:
    from .release import Release

# The loader is bytecode, because as source it would take more of the heap, and for ever.
_MAIN = b"import loader\nloader.main()\n"


def first_files(release: "Release") -> dict[str, bytes]:
    """By their paths on the device, without the leading slash."""
    return {
        "main.py": _MAIN,
        "loader.mpy": _loader(),
        "boot.json": json.dumps({"format": 1, "slot": "/a", "tries": 0, "failed": None}).encode(),
        **{f"a/{name}": data for name, data in release.files.items()},
        "a/.version": release.version.encode(),
    }


def compile_module(source: Path, *options: str) -> bytes:
    """The .mpy file of a module that is loaded as it is, without the linker."""
    with tempfile.TemporaryDirectory() as folder:
        target = Path(folder, "module.mpy")
        if mpy_cross.run(*options, "-s", source.name, "-o", str(target), str(source)).wait():
            raise ValueError(f"{source} does not compile")
        return target.read_bytes()


@cache
def _loader() -> bytes:
    return compile_module(Path(wattbid_device.__file__).with_name("loader.py"), "-O3")
