"""The wattbid command line."""
