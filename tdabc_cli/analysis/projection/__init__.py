"""The invaded area of a landscape in years to come: the paper's section 5."""
