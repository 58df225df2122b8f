"""Day-ahead planning. Coordinators see replies only, and do no I/O."""
