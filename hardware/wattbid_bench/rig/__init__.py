"""The test bench: house, appliance and market, played against firmware behind a console."""
