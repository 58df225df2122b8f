"""Processes that each take a share of the bids, and pass up one demand curve."""
