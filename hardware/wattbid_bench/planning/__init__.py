"""Day-ahead problems run in one process: from files, or generated."""
