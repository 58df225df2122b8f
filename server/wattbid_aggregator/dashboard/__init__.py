"""What the operator's and the members' pages show, worked out from the market's record."""
