"""A model file, its config and its tables in; a validated model out."""
