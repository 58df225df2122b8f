"""The data that a running site is given: prices, weather, load and the cap, and where each comes from."""
