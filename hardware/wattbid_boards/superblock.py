"""Gives a new littlefs the size of its partition. A board runs this file as main.py: see any_size.py.

It is MicroPython, and must fit in one block. The layout is that of littlefs's SPEC.md.
"""

import binascii
import struct

BLOCK_BYTES = 4096
_COUNT = 28  # where the superblock has its block count
_HEAD = 32  # up to the end of that


def with_block_count(root: bytes, blocks: int) -> bytearray:
    """`root` is a block of the root directory. Its first commit holds the superblock, and ends in a CRC."""
    block = bytearray(root)
    struct.pack_into("<I", block, _COUNT, blocks)
    offset, tag = 4, 0xFFFFFFFF
    while True:
        tag ^= struct.unpack_from(">I", block, offset)[0]
        offset += 4
        if tag >> 21 & 0x3FF == 0x280:  # type 0x500 or 0x501
            struct.pack_into("<I", block, offset, binascii.crc32(block[:offset]) ^ 0xFFFFFFFF)
            return block
        if (length := tag & 0x3FF) != 0x3FF:  # which marks a deleted tag, without data
            offset += length


def main() -> None:
    import machine  # type: ignore[import-not-found]
    from flashbdev import bdev  # type: ignore[import-not-found]

    blocks, head = bdev.ioctl(4, 0), bytearray(BLOCK_BYTES)
    with open("/root.bin", "rb") as file:
        root = file.read()
    bdev.readblocks(1, head)
    block = with_block_count(root, blocks)
    if head[:_HEAD] == block[:_HEAD]:
        print("wattbid: the file system is damaged; flash the board again")
        return
    print("wattbid: fitting the file system to", blocks * BLOCK_BYTES >> 10, "KB")
    bdev.ioctl(6, 1)  # erase
    bdev.writeblocks(1, block[_HEAD:], _HEAD)
    bdev.writeblocks(1, block[:_HEAD], 0)  # last, so that a power cut leads back here
    machine.reset()


if __name__ == "__main__":
    main()
