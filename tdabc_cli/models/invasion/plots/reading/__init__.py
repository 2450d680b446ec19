"""Read the config of a map, with its plots and its roads. All but `config.py` need the geo extra."""
