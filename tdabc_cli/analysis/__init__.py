"""Convergence, summaries, model checks, studies and projection."""
