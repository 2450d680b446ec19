"""Birth-death ABC: the paper's Algorithm 3, a tuned sweep, and a module for each family of moves."""
