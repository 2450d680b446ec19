"""Families of moves, each of which leaves the posterior unchanged."""
