# Five synthetic roads. With `--set priors.obstacles=0` this is the earthworm model.
model: model.py
sites: ../earthworm/synthetic_sites.csv
extra: ../earthworm/synthetic_spread.csv
priors:
  nu: {dist: normal, mean: 10, sd: 10}
  obstacles: {dist: exponential, rate: 200}     # about one in 200 m
  log_sigma: {dist: uniform, low: 0, high: 6}
  lambda: {dist: gamma, shape: 2, rate: 40000}
sampler: {chains: 4, iterations: 20000, seed: 1}
