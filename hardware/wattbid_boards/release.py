"""Builds a release: the firmware, linked and compiled, for every board and kind of device."""

import hashlib
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import mpy_cross

import wattbid_device
import wattbid_protocol

from .linker import LinkError, link

_ENTRY_POINTS = ("app", "bench")  # linked apart, so that neither pays for the other


@dataclass(frozen=True)
class Release:
    version: str
    files: dict[str, bytes]  # by name; a slot has no folders


def build_release(source: Path | None = None) -> Release:
    """`source` is a clone, or holds wattbid_device/ and wattbid_protocol/. None is what is installed."""
    installed = [Path(package.__path__[0]).parent for package in (wattbid_device, wattbid_protocol)]
    folders = [source, source / "firmware", source / "shared"] if source else installed
    firmware = next(
        (path.parent for folder in folders for path in folder.glob("wattbid_device/app.py")), None
    )
    if not firmware:
        raise LinkError(f"{source}: it holds no wattbid_device/app.py")
    files = {path.name: path.read_bytes() for path in firmware.glob("data/[!._]*") if path.is_file()}
    for name in _ENTRY_POINTS:
        files |= compile_modules(link(folders, f"wattbid_device.{name}", name))
    files = dict(sorted(files.items()))
    digest = hashlib.sha256()
    for name, content in files.items():
        digest.update(f"{name} {len(content)} ".encode() + content)
    return Release(digest.hexdigest()[:12], files)


def compile_modules(sources: dict[str, str]) -> dict[str, bytes]:
    """The .mpy file of each module. -O3 leaves out line numbers, which mean nothing after linking."""
    files = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            path = Path(folder, name + ".py")
            path.write_text(text, encoding="utf-8")
            compiler = mpy_cross.run("-O3", "-s", name, str(path), stderr=subprocess.PIPE, text=True)
            complaint = compiler.communicate()[1]
            if compiler.returncode:
                raise LinkError(f"mpy-cross cannot compile {name}: {' '.join(complaint.split())}")
            files[name + ".mpy"] = path.with_suffix(".mpy").read_bytes()
    return files
