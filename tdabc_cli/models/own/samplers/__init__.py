"""The paper's Algorithms 1 and 2 for a user's own model."""
