"""The chain file and its checkpoints; the only code that knows HDF5."""
