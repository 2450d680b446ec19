"""A user's model as compiled code sees it: its densities, its simulator and the target density."""
