"""A projection finds a landscape's invaded area in years to come (Chkrebtii et al. 2015, section 5)."""
