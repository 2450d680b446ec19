"""Map layers, in true metres."""
