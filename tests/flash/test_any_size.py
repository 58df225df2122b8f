"""What wattbid device flash writes, mounted by real MicroPython on partitions of other sizes."""

import hashlib
import json
import shlex
import subprocess
from pathlib import Path

import pytest

import esp32
from flash.command import answer, files_in, flash_fixture, to  # noqa: F401

MB = 1 << 20
# One boot, as the ESP32 port's _boot.py and main.c do it. The power fails after sys.argv[1] bytes.
BOOT = """
import binascii, hashlib, json, os, sys, vfs, power_on

class Flash(power_on.Flash):
    left = int(sys.argv[1])

    def writeblocks(self, block, data, offset=0):
        super().writeblocks(block, data[: self.left], offset)
        self.left -= len(data)
        if self.left < 0:
            end("power cut")

def end(how):
    print(json.dumps(how))
    sys.exit()

def digests(folder):
    for name, kind, *_ in os.ilistdir(folder):
        if kind == 0x4000:
            yield from digests(folder + name + "/")
        else:
            with open(folder + name, "rb") as file:
                yield folder[1:] + name, binascii.hexlify(hashlib.sha256(file.read()).digest()).decode()

class Chip:
    bdev = Flash("partition")
    reset = lambda: end("reset")

sys.modules["flashbdev"] = sys.modules["machine"] = Chip
vfs.umount("/")
vfs.mount(Chip.bdev, "/")
os.chdir("/")
if "board.json" not in os.listdir():
    execfile("main.py")
    end("stopped")
for _ in range(int(sys.argv[2])):
    with open("new", "wb") as file:
        file.write(bytes(6000))
    os.rename("new", "state.json")
end({"blocks": os.statvfs("/")[2], "files": dict(digests("/"))})
"""


@pytest.fixture
def boot(micropython):
    def run(power_bytes=1 << 29, saves=0):
        command = [*micropython.command, "-c", BOOT, str(power_bytes), str(saves)]
        output = subprocess.check_output(command, env=micropython.environment, timeout=60)
        return json.loads(output.splitlines()[-1])

    return run


def written(flash, *options):
    answer(flash("--image", "plug.img", "--json", *options))
    return Path("plug.img").read_bytes()


def fill_partition(image, size):
    Path("partition").write_bytes(image[:size].ljust(size, b"\xff"))


def mounted(image, size):
    digests = {path: hashlib.sha256(data).hexdigest() for path, data in files_in(image).items()}
    assert {"main.py", "settings.json", "a/app.mpy"} < set(digests)
    return {"blocks": size // 4096, "files": digests}


@pytest.mark.parametrize("flash_mb", [8, 16, 32])
def test_the_usual_image_boots_on_a_larger_flash_after_one_restart(flash, boot, flash_mb):
    image, size = written(flash), (flash_mb - 2) * MB
    fill_partition(image, size)
    assert [boot(), boot()] == ["reset", mounted(image, size)]


@pytest.mark.parametrize("flash_mb", [4, 8])
def test_an_image_of_the_right_size_boots_at_once(flash, boot, flash_mb):
    image, size = written(flash, "--flash-mb", str(flash_mb)), (flash_mb - 2) * MB
    assert len(image) == size
    fill_partition(image, size)
    assert boot() == mounted(image, size)


def test_an_image_for_16_mb_boots_on_a_micropython_that_uses_only_4(flash, boot):
    image = written(flash, "--flash-mb", "16")
    fill_partition(image, 2 * MB)
    assert [boot(), boot()] == ["reset", mounted(image, 2 * MB)]


def test_the_image_for_the_ota_variant_boots_on_a_larger_flash(flash, boot):
    Path("mp.bin").write_bytes(esp32.micropython_bin(partitions=esp32.OTA[:2]))
    image, size = written(flash, "--micropython", "mp.bin"), 8 * MB - 0x310000
    fill_partition(image, size)
    assert [boot(), boot()] == ["reset", mounted(image, size)]


def test_a_board_boots_although_micropython_finds_more_flash_than_esptool_did(flash, boot):
    with esp32.Chip(megabytes=4) as chip:
        answer(flash(*to(chip, "--wait", "0", "--json")))
    image = bytes(chip.flash[2 * MB :])
    fill_partition(image, 6 * MB)
    assert [boot(), boot()] == ["reset", mounted(image, 6 * MB)]


def test_no_power_cut_in_the_first_boot_loses_a_file(flash, boot):
    image = written(flash)
    expected = mounted(image, 6 * MB)
    for power_bytes in (*range(0, 8192, 500), *range(8160, 8192, 3), 8191):  # an erase, then a write
        fill_partition(image, 6 * MB)
        assert boot(power_bytes) == "power cut"
        assert (result := boot()) == expected or (result, boot()) == ("reset", expected), power_bytes


@pytest.mark.parametrize("size", [2 * MB, 6 * MB])
def test_the_files_outlast_writes_that_go_over_the_whole_partition(flash, boot, size):
    image = written(flash)
    fill_partition(image, size)
    boot()
    boot(saves=size // 4096)
    after = Path("partition").read_bytes()
    assert b"FAT12" not in after[:4096] and b"MAIN    PY" not in after
    result = boot()
    assert result["files"].pop("state.json") and result == mounted(image, size)


def test_a_damaged_file_system_is_not_rewritten_at_every_boot(flash, boot):
    image = written(flash)
    damaged = image[:8192] + bytes(len(image) - 6 * 4096) + image[-4 * 4096 :]
    fill_partition(damaged, len(image))
    assert boot() == "stopped" and Path("partition").read_bytes() == damaged


@pytest.mark.parametrize(
    "board, chip, offset, name",
    [
        ("sonoff-powr316", "esp32", "0x1000", "ESP32_GENERIC.bin"),
        ("athom-plug-v3", "esp32c3", "0x0", "ESP32_GENERIC_C3.bin"),
    ],
)
def test_the_esptool_command_has_the_chips_offsets(flash, board, chip, offset, name):
    command = answer(flash("--image", "my plug.img", "--json", board=board))["esptool"]
    words = ["esptool", "--chip", chip, "write-flash", "--erase-all", offset, name, "0x200000", "my plug.img"]
    assert shlex.split(command) == words and command in flash("--image", "my plug.img", board=board)[1]
