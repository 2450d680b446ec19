"""This package samples with the exact likelihood, and so with no introductions."""
