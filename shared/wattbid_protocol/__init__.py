"""Topics and messages of the wattbid market (docs/protocol.md). Runs on MicroPython and CPython."""
