"""These modules record a simulator's random draws, so that a move can keep them and weigh their densities."""
