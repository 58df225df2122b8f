"""Backups of a whole site."""
