"""Simulated houses and appliances, and the virtual fleets that run the firmware against them."""
