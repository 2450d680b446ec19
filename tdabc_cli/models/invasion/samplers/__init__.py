"""The invasion model's samplers are Algorithms 1 and 3 of the paper, and one on the exact likelihood."""
