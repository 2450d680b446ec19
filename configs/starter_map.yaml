# A tdabc analysis of plots on a map. Run it with `tdabc run config.yaml`.
# The example data are synthetic: put your own files' names in their place.

# One row for each visit to a plot: plot, longitude, latitude, year (or a date), presence.
# CSV, .xlsx or a layer of points. Paths are relative to this file.
plots: ../data/starter/synthetic_plots.csv

# Every road from which the species could have reached a plot, with the year that it was built.
roads: {file: ../data/landscape/roads.geojson, year_field: year}

# A number in place of a distribution fixes that parameter.
priors:
  # The rate of spread, in m/yr. Plots at several distances from the roads measure it.
  nu: {dist: lognormal, median: 10, sigma: 0.7}

  # Introductions per metre of road per year. This median is one per km per decade.
  lambda: {dist: lognormal, median: 0.0001, sigma: 2}

  # The chance that a look finds the species where it is. If it can be overlooked,
  # try {dist: beta, a: 1, b: 1}.
  detection: 1

sampler:
  chains: 4
  iterations: 2000  # for each chain; the first tenth is burn-in
  seed: 1
