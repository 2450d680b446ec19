"""A user's own model, from one Python file."""
