"""The `Model` interface, a folder for each kind of model, and the one place that picks a kind."""
