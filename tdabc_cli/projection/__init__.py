"""The invaded area of a landscape in years to come: section 5 of Chkrebtii et al. (2015)."""
