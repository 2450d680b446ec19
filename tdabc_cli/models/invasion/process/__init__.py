"""This package holds the invasion for compiled code: horizons, patterns, the simulator and the target."""
