"""How far a target follows its sources: the weights of `Transfer`, by Bayesian model averaging.

A hypothesis says that the target is one source g, or the average of all, scaled to unit variance:

    y = offset + sigma (c g + sqrt(1 - c^2) noise)

The correlation c, the scale sigma and the kernel of the noise each have a prior on a grid, and the
offset a flat one. With no rows the weights are the prior's, and each row sharpens them.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from .._arrays import Array

CORRELATIONS = np.array([0, -0.97, -0.8, 0.5, 0.8, 0.92, 0.97, 0.992, 0.999])
_CHANCES = np.array([0.25, 0.015, 0.015, 0.1, 0.17, 0.2, 0.15, 0.07, 0.03])
_LOG_SCALES = np.linspace(-2.5, 2.5, 41)  # about the spread of the target's values
_LENGTHSCALES = (0.2, 0.45, 1.0)
_NUGGETS = (1e-4, 0.03, 0.5)
_NEGLIGIBLE = 0.01  # of the largest source's part


class Relation(NamedTuple):
    """The posterior mean of each source's weight, and what is still unknown.

    Attributes:
        weights: (sources,).
        chance: That the target is related to any source.
        residual: The expected std of what the sources leave.
    """

    weights: Array
    chance: float
    residual: float


def _whitened(squares: Array, columns: Array, lengthscale: float, nugget: float) -> Array:
    """Return the columns under a Matern 5/2 kernel, less their means; then its log determinant."""
    r = np.sqrt(5 * squares) / lengthscale
    K = (1 + r + r * r / 3) * np.exp(-r)
    K /= 1 - np.exp(-1 / (12 * lengthscale**2))  # so that the variance over the cube is about 1
    L = np.linalg.cholesky(K + nugget * np.eye(len(K)))
    white = solve_triangular(L, np.column_stack([np.ones(len(K)), columns]), lower=True)
    ones, white = white[:, 0], white[:, 1:]
    white -= np.outer(ones, ones @ white) / (ones @ ones)
    half_log_determinant = np.log(L.diagonal()).sum() + np.log(ones @ ones) / 2
    y, g = white[:, 0], white[:, 1:]
    return np.array(np.broadcast_arrays(y @ y, y @ g, (g * g).sum(axis=0), half_log_determinant))


def relate(y: Array, means: Array, spreads: Array, squares: Array) -> Relation:
    """Weigh the sources by their means at the target's n rows, (n, sources).

    `spreads` are the stds of the sources' values, and `squares` the rows' squared distances.
    """
    count, n = len(spreads), len(y)
    mixes = np.vstack([np.full(count, 1 / count), np.eye(count)])[: count + 1 if count > 1 else 1]
    mixes /= spreads
    typical = np.exp(np.log(spreads).mean())
    if n < 2 or not np.ptp(y):  # nothing is known of the scale: take it to be the sources'
        return Relation(typical * mixes[0] * (n < 3), 0.75 * (n < 3), float(typical))

    unit = np.ptp(y) * (y / np.ptp(y)).std()
    columns = np.column_stack([(y - y[0]) / unit, (means - means[0]) @ mixes.T])
    kernels = [(lengthscale, nugget) for lengthscale in _LENGTHSCALES for nugget in _NUGGETS]
    sums = np.array([_whitened(squares, columns, *kernel) for kernel in kernels])
    # The axes are: kernel, mix, correlation, scale.
    yy, yg, gg, half_log_determinant = sums.transpose(1, 0, 2)[..., None, None]
    sigma = np.exp(_LOG_SCALES)
    beta, tau = np.outer(CORRELATIONS, sigma), np.outer(np.sqrt(1 - CORRELATIONS**2), sigma)
    log = -(yy - 2 * beta * yg + beta**2 * gg) / (2 * tau**2) - (n - 1) * np.log(tau)
    log += np.log(_CHANCES)[:, None] - half_log_determinant
    # Sources are often on the target's scale, but may be on any.
    log += np.log(0.02 + np.exp(-(np.log(sigma * unit / typical) ** 2) / (2 * 0.5**2)))
    log[:, 0] += np.log(count)  # the average is as likely as all the single sources together
    chances = np.exp(log - logsumexp(log))
    weights = unit * (chances * beta).sum(axis=(0, 2, 3)) @ mixes
    parts = np.abs(weights * spreads)
    weights[parts < _NEGLIGIBLE * parts.max()] = 0
    residual = unit * np.sqrt((chances * tau**2).sum())
    return Relation(weights, float(chances[:, :, 1:].sum()), float(residual))
