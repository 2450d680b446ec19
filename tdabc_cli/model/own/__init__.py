"""A user's own model: what its file declares, and its functions compiled."""
