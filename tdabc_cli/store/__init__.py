"""This layer keeps the chain file and the journal of an unfinished run. Only it knows HDF5."""
