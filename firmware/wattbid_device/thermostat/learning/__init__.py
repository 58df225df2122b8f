"""Learns a room's model on the device (Li 2015, section V). docs/methods.md has the method."""
