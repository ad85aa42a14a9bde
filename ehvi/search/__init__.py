"""Maximisers of a batched score on the unit cube. Each returns its points and their scores."""
