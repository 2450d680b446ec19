"""These modules run a model file, compile its functions, and explain their mistakes."""
