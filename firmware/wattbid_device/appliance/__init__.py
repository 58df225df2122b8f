"""Plugs: appliances whose cycle can wait, but never be cut."""
