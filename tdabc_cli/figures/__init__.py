"""Arrays in; figures and the report out."""
