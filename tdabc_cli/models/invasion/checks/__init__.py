"""The checks ask whether the fitted model explains the survey, and where a prior sets a result."""
