"""Whether the fitted model explains the survey, and where a prior sets a result."""
