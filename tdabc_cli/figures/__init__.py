"""What all figures share, and the figures that need only draws."""
