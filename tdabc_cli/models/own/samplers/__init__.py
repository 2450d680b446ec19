"""These modules run Algorithms 1 and 2 of Chkrebtii et al. (2015) on a user's own model."""
