"""This package computes the exact likelihood of roads with any visits, layouts and effects."""
