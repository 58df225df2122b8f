"""Firmware for wattbid plugs and thermostats. Runs on MicroPython and CPython."""
