"""Every module here has a `register`. It imports what it needs only when run, so that --help is quick."""
