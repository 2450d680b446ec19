# Eight synthetic fields. With no summary and tolerance 0, every plot must match and the posterior is exact.
model: model.py
sites: synthetic_sites.csv
priors:
  arrivals: {dist: gamma, shape: 2, rate: 10}
  nu: {dist: lognormal, median: 2, sigma: 0.3}
  detection: {dist: beta, a: 9, b: 1}
sampler: {chains: 4, iterations: 40000, seed: 1}
