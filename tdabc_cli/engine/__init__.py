"""This layer runs any sampler, and holds the parts that samplers are built from."""
