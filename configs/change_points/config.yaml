# A hundred synthetic years, with a rate of 3 for 35 years, of 1 for 45, and then of 2.
model: model.py
sites: synthetic_sites.csv
priors:
  changes: {dist: gamma, shape: 6, rate: 2}
  first_rate: {dist: uniform, low: 0, high: 8}
sampler: {chains: 4, iterations: 20000, seed: 1}
