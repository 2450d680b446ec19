"""The exact likelihood of transects that lie along their roads."""
