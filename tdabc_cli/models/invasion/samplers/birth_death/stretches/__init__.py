"""These moves serve patchy transects, by holding only the introductions that extend a road's cover."""
