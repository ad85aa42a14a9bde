"""Seeded generators of honest results, with the shapes that tempt a guess."""

import numpy as np


def _smooth(rng, X):
    return 0.1 + ((X - rng.random(X.shape[1])) ** 2).mean(axis=1) * 3


def levels(rng, X):
    heights = 10 ** rng.uniform(0, 3, rng.integers(2, 4))
    scatter = rng.choice([0, 0.01, 0.1]) * _smooth(rng, X)
    return heights[(X[:, 0] * len(heights)).astype(int)] * (1 + scatter)


def sigmoid(rng, X):
    rise = 1 / (1 + np.exp(-(10 ** rng.uniform(0.7, 2)) * (X[:, 0] - rng.uniform(0.2, 0.8))))
    return rise + rng.choice([0, 0.02]) * _smooth(rng, X)


def cliff(rng, X):
    return _smooth(rng, X) + 10 ** rng.uniform(0, 3) * (X[:, 0] > rng.uniform(0.2, 0.9))


def saturation(rng, X):
    y = np.exp(rng.uniform(1, 8) * (X[:, 0] - rng.uniform(0.4, 0.9)))
    return np.minimum(y if rng.random() < 0.5 else 2 * _smooth(rng, X), 1)


def zeros(rng, X):
    return _smooth(rng, X) * (X[:, 0] > rng.uniform(0.1, 0.8))


def heavy_tail(rng, X):
    n = len(X)
    tails = rng.lognormal(0, rng.uniform(1, 4), n), rng.standard_cauchy(n), rng.pareto(0.7, n)
    return tails[rng.integers(3)]


def smooth(rng, X):
    return _smooth(rng, X)


SHAPES = [levels, sigmoid, cliff, saturation, zeros, heavy_tail, smooth]


def results(rng, shape):
    """Return 6 to 60 values in some unit and direction, and the least of 300 more.

    They are as computed, or rounded to three or two digits.
    """
    n = int(6 * 10 ** rng.random())
    y = shape(rng, rng.random((n + 300, 3))) * 10.0 ** rng.integers(-2, 6) * rng.choice([1, 1, -1])
    digits = rng.choice([17, 17, 3, 2])
    y = np.array([float(f"{value:.{digits}g}") for value in (*y[:n], y.min())])
    return y[:-1], y[-1]
