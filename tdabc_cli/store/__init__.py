"""The chain file and the journal of an unfinished run; the only code that knows HDF5."""
