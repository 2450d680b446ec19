"""The report's page, and the figures that any chain has. A model is asked for its own."""
