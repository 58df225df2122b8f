"""Prices, weather and load, from the files that people have."""
