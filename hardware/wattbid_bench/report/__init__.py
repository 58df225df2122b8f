"""The files that `wattbid simulate --out` writes."""
