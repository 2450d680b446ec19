"""Geometry, priors, summaries, the simulator and the likelihood; no I/O."""
