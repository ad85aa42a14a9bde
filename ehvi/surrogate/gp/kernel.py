"""The GP's kernel: a sum of terms, whose amplitudes the marginal likelihood chooses.

With features F, G = F F', q = |F|^2 and the squared distance D = q + q' - 2 G:

    smooth      exp(-rate D)
    rough       Matern 5/2, with a rate of its own
    products    G^2: any quadratic
    linear      G
    bowl        (q - 1) (q' - 1): one curvature that all variables share
    squares     F^2 F^2': a curvature for each

The last three and a wide constant are products of the trend's columns T. `theta` may have a
leading axis, so that one pass serves all the models of a campaign.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from .features import Features, Layout

CONSTANT = 10.0


class Points(NamedTuple):
    """Points as a kernel sees them: (..., n, p), (..., n, 1) and (..., n, 2 p + 2)."""

    F: Array
    q: Array
    T: Array


class Kernel:
    """The covariance for given hyperparameters, in units of the process's variance."""

    def __init__(self, layout: Layout, theta: Array) -> None:
        self.layout, values = layout, np.exp(theta)
        relevances = values[..., layout.at.relevances]
        self._shares = relevances / relevances.sum(axis=-1, keepdims=True)
        self._warps = values[..., layout.at.warps]
        self.smooth_rate, self.rough_rate = values.T[layout.at.rates, ..., None, None]
        amplitudes = values.T[layout.at.amplitudes, ..., None, None]
        self.smooth, self.rough, self.products, linear, bowl, squares = amplitudes
        # A sum of g squares varies 1/g as much as its mean.
        self._linear = np.sqrt(linear)
        self._bowl, self._squares = np.sqrt(layout.groups * bowl), np.sqrt(layout.groups * squares)

    def embed(self, U: Array) -> tuple[Points, Features]:
        """Return the points, and their features, which carry derivatives back."""
        features = Features(self.layout, self._shares, self._warps, U)
        F, squares = features.F, features.F**2
        q = squares.sum(axis=-1, keepdims=True)
        one = np.full(q.shape, np.sqrt(CONSTANT))
        columns = [self._linear * F, self._squares * squares, self._bowl * (q - 1), one]
        return Points(F, q, np.concatenate(columns, axis=-1)), features

    def variance(self, a: Points) -> Array:
        """Return each point's covariance with itself, (..., n)."""
        return (self.smooth + self.rough + self.products * a.q**2)[..., 0] + np.vecdot(a.T, a.T)

    def by_features(self, a: Points, by_q: Array, by_T: Array) -> Array:
        """Turn derivatives by q and T into derivatives by F."""
        p = a.F.shape[-1]
        curvature = self._squares * by_T[..., p:-2] + (by_q + self._bowl * by_T[..., -2:-1])
        return self._linear * by_T[..., :p] + 2 * curvature * a.F


class Block:
    """The covariances K between the points a and b, and their vector-Jacobian products."""

    def __init__(self, kernel: Kernel, a: Points, b: Points) -> None:
        self._kernel, self._a, self._b = kernel, a, b
        self._G = G = a.F @ b.F.mT
        self._D = D = a.q + b.q.mT
        D -= G
        D -= G
        np.abs(D, out=D)
        # Smaller correlations change nothing, and their products would be slow subnormal numbers.
        smooth = D * -kernel.smooth_rate
        np.exp(np.maximum(smooth, -100, out=smooth), out=smooth)
        smooth *= kernel.smooth
        rough = D * (5 * kernel.rough_rate)
        r = np.sqrt(rough)
        decay = np.subtract(np.log(kernel.rough), r)
        np.exp(np.maximum(decay, -100, out=decay), out=decay)
        r += 1
        r *= decay
        rough *= decay
        rough *= 1 / 3
        rough += r
        self._smooth, self._rough, self._rough_slope = smooth, rough, r
        self.K = K = np.multiply(G, G, out=decay)
        K *= kernel.products
        K += smooth
        K += rough
        K += a.T @ b.T.mT

    def by_features(self, by_K: Array, by_variance: Array | None = None) -> Array:
        """Return the derivatives by a's features, given those by K and by a's own variances."""
        kernel, a, b = self._kernel, self._a, self._b
        by_G = self._smooth * (2 * kernel.smooth_rate)  # through D alone, so far
        by_G += self._rough_slope * (5 / 3 * kernel.rough_rate)
        by_q, by_T = -0.5 * np.vecdot(by_K, by_G)[..., None], by_K @ b.T
        by_G += self._G * (2 * kernel.products)
        by_G *= by_K
        if by_variance is not None:
            twice = 2 * by_variance[..., None]
            by_q += twice * kernel.products * a.q
            by_T += twice * a.T
        return by_G @ b.F + kernel.by_features(a, by_q, by_T)

    def by_parameters(self, by_K: Array, features: Features) -> Array:
        """Return the derivatives by the hyperparameters, where a is b and by_K symmetric."""
        kernel, T, p = self._kernel, self._a.T, self._a.F.shape[1]
        by_column, by_D = ((by_K @ T) * T).sum(axis=0), by_K * self._D
        terms = [
            -kernel.smooth_rate.item() * np.vdot(by_D, self._smooth),
            -5 / 6 * kernel.rough_rate.item() * np.vdot(by_D, self._rough_slope),
            np.vdot(by_K, self._smooth),
            np.vdot(by_K, self._rough),
            kernel.products.item() * np.vdot(by_K * self._G, self._G),
            by_column[:p].sum(),
            by_column[-2],
            by_column[p:-2].sum(),
        ]
        return np.concatenate([*features.by_parameters(2 * self.by_features(by_K)), terms])
