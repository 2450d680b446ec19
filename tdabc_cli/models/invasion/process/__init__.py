"""The invasion as compiled code sees it: horizons, patterns, the simulator and the target density."""
