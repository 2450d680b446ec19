"""A model file's functions: running them, compiling them, and explaining their mistakes."""
