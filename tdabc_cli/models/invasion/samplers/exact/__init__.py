"""Sampling with the exact likelihood, so with no introductions."""
