"""These are the figures that only an invasion has."""
