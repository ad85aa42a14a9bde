"""Running one evaluation on a worker: an external solver's, above all. It knows no campaign."""
