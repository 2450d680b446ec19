"""These modules give compiled code a user's densities, simulator and ABC posterior."""
