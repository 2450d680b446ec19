# Synthetic.
survey: patchy.csv
priors:
  nu: {dist: lognormal, median: 1, sigma: 1}
  lambda: {dist: lognormal, median: 0.001, sigma: 1}
sampler: {chains: 2, iterations: 30, burn_in: 20, seed: 1}
