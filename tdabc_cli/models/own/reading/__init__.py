"""These modules turn a model file, its config and its tables into a validated model."""
