"""Ordinary Kriging: correlations, the likelihood, its fits, and prediction."""
