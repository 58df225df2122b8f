"""A home's day-ahead agent. It runs at the home, and its model never leaves it."""
