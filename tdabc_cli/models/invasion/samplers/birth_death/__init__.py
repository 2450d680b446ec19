"""Birth-death ABC has two sweeps, the paper's Algorithm 3 and a tuned one, and the moves they use."""
