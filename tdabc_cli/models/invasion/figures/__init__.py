"""The figures that only an invasion has."""
