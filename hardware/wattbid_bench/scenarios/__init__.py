"""What `wattbid simulate` runs."""
