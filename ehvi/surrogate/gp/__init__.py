"""The default model: a Gaussian process with a polynomial trend, fitted by its posterior mode."""
