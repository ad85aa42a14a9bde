"""Which points are allowed: boxes, polytopes, lattices and lists of candidates."""
