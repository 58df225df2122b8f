"""The real-time market, without I/O."""
