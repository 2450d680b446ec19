"""Simulation studies: simulate from known values, fit, and see how well they are recovered."""
