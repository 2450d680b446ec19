"""This package computes the exact likelihood of transects that lie along their roads."""
