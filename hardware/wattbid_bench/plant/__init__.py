"""The physical world. It shares no code with the firmware's models of it."""
