"""Thermostats: rooms whose heating or cooling can shift within comfort limits."""
