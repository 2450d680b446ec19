"""Convergence tests and summaries know only draws, and nothing of a model."""
