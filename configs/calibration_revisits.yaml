# For `tdabc study --truth prior`: 18 roads seen twice, with every option on, under proper priors.
survey:
  file: ../data/synthetic_revisits.csv
  where:
    year: [2006, 2012]
    road: [1, 2, 3, 4, 5, 6, 21, 22, 23, 24, 25, 26, 41, 42, 43, 44, 45, 46]
priors:
  nu: {dist: lognormal, median: 1, sigma: 0.6}
  lambda: {dist: pooled, median: 8e-4, sigma: 0.7}
  detection: {dist: beta, a: 8, b: 2}
  trend: {dist: normal, mean: 0, sd: 0.03}
  effects: {traffic: {dist: normal, mean: 0, sd: 0.5}}
  detection_effects: {traffic: {dist: normal, mean: 0, sd: 0.5}}
  road_sd: {dist: exponential, rate: 2}
  detection_slope: {dist: normal, mean: 0, sd: 0.5}
sampler: {method: exact, chains: 1, iterations: 10000, burn_in: 2000, seed: 1}
