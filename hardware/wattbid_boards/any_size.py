"""A file system image that boots whatever the size of the flash.

From 1.26, MicroPython's file system takes all the flash that is left, and littlefs mounts only if the block
count in its superblock is exactly that. When it does not mount, MicroPython tries FAT, which has no such
rule (mp_vfs_autodetect in extmod/vfs.c). So the image is both:

    block 0        FAT's boot sector, which littlefs takes for the stale half of its root directory
    block 1        littlefs's root directory, with the superblock
    ...            littlefs's files
    the last four  FAT's table, its directory, main.py (superblock.py) and root.bin (a copy of block 1)

Where the count is right, littlefs mounts at once. Elsewhere main.py corrects block 1 and restarts the board.
To littlefs, FAT's blocks are free space, and it overwrites them in time.
"""

import struct
from pathlib import Path

from . import superblock
from .image import USUAL_BYTES, build_image
from .superblock import BLOCK_BYTES, with_block_count

_FAT_BLOCKS = 4
_FIRST_CLUSTER = 2
_FAT12 = b"\xf8\xff\xff\xff\xff\xff"  # the two reserved entries, then two files of one cluster
_BOOT_SECTOR = struct.Struct("<3s8sHBHBHHBH30x8s448x2s")
_DIRECTORY_ENTRY = struct.Struct("<11s15xHI")  # name, first cluster, size


def build_any_size_image(files: dict[str, bytes], expected_bytes: int) -> bytes:
    """At most 2 MB. It saves a restart in a partition of `expected_bytes`, and boots in any that holds it."""
    blocks = min(expected_bytes, USUAL_BYTES) // BLOCK_BYTES
    littlefs = build_image(files, (blocks - _FAT_BLOCKS) * BLOCK_BYTES)
    halves = littlefs[:BLOCK_BYTES], littlefs[BLOCK_BYTES : 2 * BLOCK_BYTES]
    newer = max(halves, key=lambda half: int.from_bytes(half[:4], "little"))  # by its revision count
    root = bytes(with_block_count(newer, expected_bytes // BLOCK_BYTES))
    script = Path(superblock.__file__).read_bytes()
    directory = _DIRECTORY_ENTRY.pack(b"MAIN    PY ", _FIRST_CLUSTER, len(script))
    directory += _DIRECTORY_ENTRY.pack(b"ROOT    BIN", _FIRST_CLUSTER + 1, len(root))
    fat = b"".join(part.ljust(BLOCK_BYTES, b"\0") for part in (_FAT12, directory, script, root))
    return _boot_sector(blocks) + root + littlefs[2 * BLOCK_BYTES :] + fat


def _boot_sector(blocks: int) -> bytes:
    """Of a FAT12 volume whose sectors are blocks. All but its last four are reserved."""
    return _BOOT_SECTOR.pack(
        b"\xeb\xfe\x90",  # a jump, by which FAT is recognised
        b"wattbid ",
        BLOCK_BYTES,
        1,  # sectors in a cluster
        blocks - _FAT_BLOCKS,  # reserved sectors
        1,  # tables
        BLOCK_BYTES // _DIRECTORY_ENTRY.size,  # entries in the directory
        blocks,
        0xF8,  # a fixed disk
        1,  # sectors in a table
        b"FAT12   ",
        b"\x55\xaa",
    ).ljust(BLOCK_BYTES, b"\0")
