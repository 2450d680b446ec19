# Ten synthetic years. The totals are rounded, so a tolerance of a half gives the exact posterior.
model: model.py
sites: synthetic_sites.csv
priors:
  rate: {dist: gamma, shape: 2, rate: 50}
  size: {dist: lognormal, median: 10, sigma: 0.7}
abc: {kernel: uniform, tolerance: 0.5}
sampler: {chains: 4, iterations: 60000, seed: 1}
