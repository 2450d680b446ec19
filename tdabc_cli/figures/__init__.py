"""This package holds what all figures share, and the figures that need only draws."""
