"""These are the steps of `tdabc project`: its request, what it reads, and what it writes."""
