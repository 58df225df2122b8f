"""Kills, a full disk and clock steps under a site that trades in real time. See `__main__`."""
