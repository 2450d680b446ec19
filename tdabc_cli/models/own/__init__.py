"""A user's own model is read from one Python file, and sampled by the paper's Algorithms 1 and 2."""
