"""The samplers, their moves and the runner that drives them."""
