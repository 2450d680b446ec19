# Synthetic.
survey: revisits.csv
priors:
  nu: {dist: lognormal, median: 1, sigma: 1}
  lambda: {dist: lognormal, median: 0.001, sigma: 1}
  effects: {traffic: {dist: normal, mean: 0, sd: 1}}
  road_sd: {dist: exponential, rate: 2}
sampler: {chains: 2, iterations: 30, burn_in: 20, seed: 1}
