"""YAML, tables and map layers in; validated frozen objects out."""
