# Synthetic.
model: own/model.py
sites: own/synthetic_sites.csv
priors:
  rate: {dist: gamma, shape: 2, rate: 50}
  size: {dist: lognormal, median: 10, sigma: 0.7}
abc: {tolerance: 0.5}
sampler: {chains: 2, iterations: 1010, burn_in: 1000, seed: 1}
