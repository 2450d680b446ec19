# Thirty synthetic sites, simulated with intercept 0.7, slope 0.5 and p 0.5.
model: model.py
sites: synthetic_sites.csv
priors:
  intercept: {dist: normal, mean: 0, sd: 1}
  slope: {dist: normal, mean: 0, sd: 1}
  p: {dist: beta, a: 2, b: 2}
sampler: {chains: 4, iterations: 20000, seed: 1}
