"""A member's replies to day-ahead rounds. Nothing is remembered from one round to the next."""
