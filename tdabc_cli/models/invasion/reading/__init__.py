"""An invasion model's config and tables in; a validated model out."""
