"""Mixtures, a target and tables of experiments: ehvi beside BayBE and random picks."""
