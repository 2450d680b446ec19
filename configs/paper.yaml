# The settings of Chkrebtii et al. (2015), on a synthetic survey of the paper's size.
survey: ../data/synthetic_survey.csv
survey_year: 2006
spread: ../data/synthetic_spread.csv
transect: {quadrats: 6, spacing: 10, width: 0.25}
priors:
  nu: {dist: normal, mean: 10, sd: 10}
  lambda: {dist: exponential, rate: 1}
abc: {summary: runs_count, tolerance: 0}
sampler: {chains: 4, iterations: 250000, burn_in: 25000, seed: 1}
