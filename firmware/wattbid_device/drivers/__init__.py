"""One module for each part of a board. Decoders take bytes, and know nothing of pins."""
