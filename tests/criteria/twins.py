"""Slow, literal versions of the criteria."""

from itertools import pairwise, product

import mpmath as mp
import numpy as np
from scipy.stats import norm


def paper_ehvi(mean, std, lower, upper):
    """The paper's sum of 2^(d-1) products a box, for maximisation."""

    def psi(a, b, k):
        z = (b - mean[k]) / std[k]
        return std[k] * norm.pdf(z) + (mean[k] - a) * norm.sf(z)

    def theta(low, high, k):
        return 0.0 if np.isinf(high) else (high - low) * norm.sf((high - mean[k]) / std[k])

    last, total = len(mean) - 1, 0.0
    for low, high in zip(lower, upper, strict=True):
        assert high[last] == np.inf
        omega = [
            (psi(low[k], low[k], k) - psi(low[k], high[k], k), theta(low[k], high[k], k))
            for k in range(last)
        ]
        for bits in product((0, 1), repeat=last):
            factors = [omega[k][bit] for k, bit in enumerate(bits)]
            total += np.prod(factors) * psi(low[last], low[last], last)
    return total


def grid_value(mean, std, front, ref=None, ideal=None):
    """EHVI, or PoI without `ref`, as a sum over the free cells of the front's grid in mpmath."""

    def table(t, k):
        if t == -np.inf:
            return mp.mpf(0)
        z = (mp.mpf(t) - mean[k]) / std[k]
        return mp.ncdf(z) if ref is None else std[k] * (z * mp.ncdf(z) + mp.npdf(z))

    sides = []
    for k, column in enumerate(front.T):
        ends = (-np.inf if ideal is None else ideal[k], np.inf if ref is None else ref[k])
        ticks = np.unique([*column.clip(*ends), *ends]).tolist()
        sides.append([(a, table(b, k) - table(a, k)) for a, b in pairwise(ticks)])
    return mp.fsum(
        mp.fprod(length for _, length in cell)
        for cell in product(*sides)
        if not (front <= [corner for corner, _ in cell]).all(axis=1).any()
    )
