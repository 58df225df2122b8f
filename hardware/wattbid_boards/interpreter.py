"""Reads a MicroPython .bin file: which chip it is for, and where it looks for its file system."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esptool import FatalError
from esptool.bin_image import LoadFirmwareImage
from esptool.targets import CHIP_DEFS

from wattbid_aggregator.errors import InputError

from .tried import DOWNLOADS, TRIED

_OLDEST = (1, 23, 0)  # the first with the modules tls and vfs; every 1.x since loads .mpy version 6
_MAX_BYTES = 16 << 20
_TABLE_OFFSET, _TABLE_BYTES = 0x8000, 0xC00
_ENTRY = struct.Struct("<2sBBII16sI")  # magic, type, subtype, offset, size, label, flags
_APP = 0
_SPIRAM_GPIOS = (16, 17)  # whether or not the board has such memory
_MACHINE = re.compile(rb"; ([ -~]+ with ESP32[ -~]*)\0")  # the end of the REPL's banner
_PLAIN_MACHINE = re.compile("Generic ESP32 module with ESP32|ESP32-?C3 module with ESP32-?C3")


@dataclass(frozen=True)
class Interpreter:
    path: Path
    data: bytes
    offset: int  # in the flash
    chip: str
    version: str
    preview: bool  # of that version
    machine: str  # the board and variant that it is built for, as its banner has them
    single_core: bool  # whether it also runs on an ESP32 with one core
    reserved_gpios: tuple[int, ...]  # that this variant refuses, beyond those that all do
    revisions: range  # of the chip, as 100 * major + minor
    partitions: dict[str, range]  # by label

    @property
    def tried(self) -> bool:
        return self.build in TRIED[self.chip]

    @property
    def build(self) -> str:
        """The version, and whatever sets this file apart from the plain build of that release."""
        version = self.version + "-preview" * self.preview
        if _PLAIN_MACHINE.fullmatch(self.machine):
            return version
        return f"{version} for {self.machine or 'an unknown board'}"

    def file_system(self, flash_bytes: int) -> range:
        """Where it is in the flash. Without a partition "vfs", MicroPython takes all that is left."""
        end = max(partition.stop for partition in self.partitions.values())
        place = self.partitions.get("vfs", range(end, flash_bytes))
        if end > flash_bytes or not place:
            raise InputError(f"{self.path}: it needs more flash than the board's {flash_bytes >> 20} MB")
        return place


def flash_offset(chip: str) -> int:
    """Where the .bin file goes."""
    return int(CHIP_DEFS[chip].BOOTLOADER_FLASH_OFFSET)


def read_interpreter(path: Path, chip: str) -> Interpreter:
    try:
        with path.open("rb") as file:
            return _parse(path, file.read(_MAX_BYTES), chip)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    except ValueError as error:
        where = f"https://micropython.org/download/{DOWNLOADS[chip]}/"
        raise InputError(f"{path}: {error}; take the .bin file from {where}") from None


def _parse(path: Path, data: bytes, chip: str) -> Interpreter:
    target = CHIP_DEFS[chip]
    if len(data) < 24 or data[0] != target.ESP_IMAGE_MAGIC:
        raise ValueError("not an image for an ESP32")
    if (chip_id := int.from_bytes(data[12:14], "little")) != target.IMAGE_CHIP_ID:
        names = {getattr(other, "IMAGE_CHIP_ID", None): other.CHIP_NAME for other in CHIP_DEFS.values()}
        raise ValueError(f"it is for the {names.get(chip_id, 'wrong chip')}, not the {target.CHIP_NAME}")
    offset = flash_offset(chip)
    partitions, app_offset = _partitions(data[_TABLE_OFFSET - offset :][:_TABLE_BYTES])
    _whole_image(chip, data)
    app = _whole_image(chip, data[app_offset - offset :])
    if not (banner := re.search(rb"MicroPython v(\d+)\.(\d+)\.(\d+)", data)):
        raise ValueError("not a release of MicroPython")
    version = b".".join(banner.groups()).decode()
    if not _OLDEST <= tuple(map(int, banner.groups())) < (2,):
        raise ValueError(f"it is MicroPython {version}, and the firmware needs 1.23 or a later 1.x")
    if "ffat" in partitions:
        raise ValueError("its file system is FAT, which a power cut can ruin")
    revisions = range(app.min_rev_full, (app.max_rev_full or 0xFFFF) + 1)
    reserved = _SPIRAM_GPIOS if b"ESP32 module with SPIRAM" in data else ()
    machine = _MACHINE.search(data)
    return Interpreter(
        path=path,
        data=data,
        offset=offset,
        chip=chip,
        version=version,
        preview=data.startswith(b"-preview", banner.end()),
        machine=machine[1].decode() if machine else "",
        single_core=b"-UNICORE" in data,
        reserved_gpios=reserved,
        revisions=revisions,
        partitions=partitions,
    )


def _partitions(table: bytes) -> tuple[dict[str, range], int]:
    """ESP-IDF's partition table, and the offset of the first application in it."""
    partitions, apps = {}, []
    for magic, kind, _, offset, size, label, _ in _ENTRY.iter_unpack(table.ljust(_TABLE_BYTES)):
        if magic != b"\xaa\x50":
            break
        partitions[label.rstrip(b"\0").decode(errors="replace")] = range(offset, offset + size)
        apps += [offset] if kind == _APP else []
    if not apps:
        raise ValueError("it has no partition table, so it may be an .app-bin file")
    return partitions, apps[0]


def _whole_image(chip: str, data: bytes) -> Any:
    try:
        image = LoadFirmwareImage(chip, data)
        digest_differs = image.append_digest and image.stored_digest != image.calc_digest
        if image.checksum == image.calculate_checksum() and not digest_differs:
            return image
    except (FatalError, struct.error, TypeError):  # esptool's ways to meet an early end
        pass
    raise ValueError("it is cut short or damaged")
