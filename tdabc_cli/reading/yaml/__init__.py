"""YAML as a tree of values that remember their lines."""
