"""Learns a room's model on the device (Li 2015, section V). docs/room-learning.md has the method."""
