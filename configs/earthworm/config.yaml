# The built-in model, written as a model file, on five synthetic roads.
model: model.py
sites: synthetic_sites.csv
extra: synthetic_spread.csv
priors:
  nu: {dist: normal, mean: 10, sd: 10}
  log_sigma: {dist: uniform, low: 0, high: 6}   # the paper's 1/sigma2, for sigma from 1 to 400
  lambda: {dist: gamma, shape: 2, rate: 40000}
sampler: {chains: 4, iterations: 20000, seed: 1}
