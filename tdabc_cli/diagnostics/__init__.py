"""Convergence and summaries. They know only draws."""
