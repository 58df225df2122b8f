"""The MicroPython releases that the firmware has run on: on an emulated chip, never on a board."""

DOWNLOADS = {"esp32": "ESP32_GENERIC", "esp32c3": "ESP32_GENERIC_C3"}  # as named on micropython.org

# By chip. Only the plain build of each: no variant, and no preview.
TRIED = {
    "esp32": ("1.23.0", "1.27.0", "1.28.0"),
    "esp32c3": ("1.27.0",),
}


def tried_builds(*chips: str) -> str:
    """A sentence that names them."""
    builds = [f"{DOWNLOADS[chip]} {', '.join(TRIED[chip]) or 'none'}" for chip in chips]
    return f"MicroPython tried, on an emulator and on no board: {'; '.join(builds)}."
