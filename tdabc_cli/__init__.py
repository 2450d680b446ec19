"""Transdimensional approximate Bayesian computation for invasions along roads."""

__version__ = "0.1.0"
