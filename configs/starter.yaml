# A tdabc analysis. Run it with `tdabc run config.yaml`.
# The example data are synthetic: put your own files' names in their place.

# One row a road: its group, its name, its age in years, then 1, 0 or NA for each quadrat.
# CSV or .xlsx. Paths are relative to this file.
survey: ../data/starter/synthetic_survey.csv
survey_year: 2006

# Rates of spread measured directly, in m/yr. Remove this line if you have none.
spread: ../data/synthetic_spread.csv

# Quadrats lie along the road, unless `offsets` gives each one's distance from it.
# In metres, from one quadrat's near edge to the next.
# For uneven quadrats: {positions: [0, 4, 12], width: 1}.
transect: {quadrats: 6, spacing: 10, width: 0.25}

# A number in place of a distribution fixes that parameter.
priors:
  # The rate of spread, in m/yr; cut at 0. This one suits earthworms.
  nu: {dist: normal, mean: 10, sd: 10}

  # Introductions per metre of road per year, one rate for each group. `pooled` lets the groups
  # share a mean that the data estimate. The paper's {dist: exponential, rate: 1} is flat where
  # such rates lie, and with several groups it drags nu down.
  lambda: {dist: pooled}

  # The chance that an occupied quadrat is scored present. If `tdabc check` finds more gaps
  # than the model can explain, try {dist: beta, a: 1, b: 1}.
  detection: 1

  # Yearly growth of the introduction rate. To estimate it, try {dist: normal, mean: 0, sd: 0.04}.
  trend: 0

# `pattern` matches every quadrat, so the posterior is exact. The paper's `runs_count` matches
# only the numbers of runs and of presences: it discards information, and is no faster.
abc: {summary: pattern}

sampler:
  method: birth_death  # or exact, or rejection: all three find the same posterior
  chains: 4
  iterations: 50000    # for each chain; the first tenth is burn-in
  seed: 1
