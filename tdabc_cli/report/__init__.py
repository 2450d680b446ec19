"""The report's page and the list of a chain's figures are made here. A model is asked for its own."""
