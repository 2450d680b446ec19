"""Birth-death ABC: the paper's Algorithm 3, and a tuned sweep with the same posterior."""
