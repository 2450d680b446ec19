"""What runs any sampler, and what samplers are built from."""
