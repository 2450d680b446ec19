"""The forms that files come in. Nothing here knows a model."""
