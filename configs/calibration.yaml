# For `tdabc study --truth prior`: the paper's design with every option on, under proper priors.
survey: ../data/synthetic_survey.csv
spread: ../data/synthetic_spread.csv
priors:
  nu: {dist: lognormal, median: 4, sigma: 0.8}
  sigma2: {dist: inverse_gamma, shape: 3, scale: 50}
  lambda: {dist: pooled, median: 2e-4, sigma: 0.7}
  detection: {dist: beta, a: 8, b: 2}
  trend: {dist: normal, mean: 0, sd: 0.03}
sampler: {chains: 1, iterations: 10000, burn_in: 1000, seed: 1}
