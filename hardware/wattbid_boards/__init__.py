"""From a board to a running device: profiles, wiring diagrams, images, flashing and updates."""
