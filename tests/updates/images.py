"""Flash images for the tests of the loader and of updates, made with littlefs-python alone."""

import json
from pathlib import PurePosixPath

from littlefs import LittleFS

THERMOSTAT = {"pins": [[22, 0], [19, 0], [4, 1]], "pulse": 19, "quiet_console": False}


def board_file(**boot):
    return json.dumps({"format": 1, "name": "test", "max_a": 16, "boot": THERMOSTAT | boot}).encode()


def write_image(path, files, blocks=64):
    flash = LittleFS(block_size=4096, block_count=blocks, prog_size=32, read_size=32, disk_version=0x20000)
    for name, data in files.items():
        flash.makedirs(str(PurePosixPath("/", name).parent), exist_ok=True)
        with flash.open(name, "wb") as file:
            file.write(data)
    path.write_bytes(flash.context.buffer)
    return path


def read_image(path):
    flash = LittleFS(block_size=4096, block_count=path.stat().st_size // 4096, mount=False)
    flash.context.buffer[:] = path.read_bytes()
    flash.mount()
    files = {}
    for folder, _, names in flash.walk("/"):
        for name in names:
            with flash.open(f"{folder}/{name}", "rb") as file:
                files[f"{folder}/{name}".lstrip("/")] = file.read()
    return files
