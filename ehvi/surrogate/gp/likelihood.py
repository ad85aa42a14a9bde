"""The negative log marginal likelihood of one output, plus its hyperparameters' negative log prior.

    loss = w' K^-1 w / (2 sigma^2) + n/2 log sigma^2 + 1/2 log |K| - sum log dw/dy + priors

w is the Box-Cox transform of the values y. K has the kernel's covariances and, on its diagonal, a
nugget and the noise. Noise is constant in the user's units, so in w it grows with the slope.
sigma^2 has a closed form unless standard errors are given.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..._arrays import Array
from ..data import TrainingData
from ..transforms import BoxCox, TransformKind, Warped
from .features import Layout
from .hyperparameters import Hyperprior
from .kernel import Block, Kernel

JITTER = 1e-11  # of each variance


def cholesky(K: Array, jitter: Array) -> Array:
    """Return the factor of K plus a jitter, which grows if rounding has made K indefinite."""
    diagonal = K.diagonal().copy()
    for growth in 10.0 ** np.arange(16):
        K.flat[:: len(K) + 1] = diagonal + growth * jitter
        L, info = lapack.dpotrf(K.T, lower=True)
        if info == 0:
            return L
    raise ValueError("the covariance matrix is not finite")


class Solved(NamedTuple):
    """The factor of K, L^-1 (w - centre) / sigma, and the diagonal's three parts by row."""

    L: Array
    white: Array
    centre: float
    sigma: float
    nugget: float
    fitted: Array
    given: Array


class NegLogPosterior:
    """The loss that a fit minimises, for data that vary and one kind of output transform."""

    def __init__(self, layout: Layout, sample: TrainingData, shape: TransformKind) -> None:
        self._layout, self._U = layout, sample.U
        self.box_cox = box_cox = BoxCox(shape, sample.y, sample.reach)
        self._x = box_cox.x(sample.y)
        # A far `reach` can round the values' differences away.
        self.resolves = bool(np.ptp(self._x) > 1e-6)
        self._unknown = np.isnan(sample.std) * float(sample.noisy)
        self._given = np.minimum(np.nan_to_num(sample.std) / box_cox.unit, 1e100) ** 2
        # Where errors are given, sigma^2 is a parameter, in units of this.
        self._variance = box_cox.warp(self._x, 1).w.var() if self._given.any() else None
        self.prior = Hyperprior(layout.at, len(sample.y), sample.noisy, self._unknown.any())

    def warp(self, theta: Array) -> Warped:
        """Return the transformed values."""
        return self.box_cox.warp(self._x, np.exp(theta[self._layout.at.margin]))

    def solve(self, theta: Array, K: Array, warped: Warped) -> Solved:
        """Add the diagonal to the kernel's K, in place, and factorise it."""
        at = self._layout.at
        nugget, noise, factor = np.exp(theta[[at.nugget, at.noise, at.variance]])
        squares = np.exp(2 * warped.log_slope)
        variance = None if self._variance is None else factor * self._variance
        fitted, given = noise * squares * self._unknown, squares * self._given / (variance or 1)
        jitter = JITTER * K.diagonal()
        K.flat[:: len(K) + 1] += nugget + fitted + given
        L, centre = cholesky(K, jitter), warped.w.mean()
        white = blas.dtrsv(L, warped.w - centre, lower=True)
        sigma = np.sqrt(variance or white @ white / len(K))
        return Solved(L, white / sigma, centre, sigma, nugget, fitted, given)

    def __call__(self, theta: Array, grad: bool = True) -> tuple[float, Array]:
        """Return the loss, which compares between shapes, and its gradient if asked."""
        at = self._layout.at
        kernel, warped = Kernel(self._layout, theta[at.kernel]), self.warp(theta)
        points, features = kernel.embed(self._U)
        block = Block(kernel, points, points)
        L, white, _, sigma, nugget, fitted, given = self.solve(theta, block.K, warped)
        n, (penalty, gradient) = len(L), self.prior(theta)
        loss = white @ white / 2 + np.log(L.diagonal()).sum() - warped.log_slope.sum()
        loss += n * (np.log(sigma) + np.log(self.box_cox.unit)) + penalty
        if not grad:
            return float(loss), gradient

        alpha = blas.dtrsv(L, white, lower=True, trans=1)
        root = lapack.dtrtri(L, lower=True, overwrite_c=True)[0]
        by_K = root.T @ root
        by_K -= alpha[:, None] * alpha
        by_K *= 0.5
        by_diagonal = by_K.diagonal().copy()
        by_K.flat[:: n + 1] *= 1 + JITTER
        gradient[at.kernel] += block.by_parameters(by_K, features)
        by_margin = (alpha - alpha.mean()) @ warped.d_w / sigma
        by_margin += (2 * by_diagonal * (fitted + given) - 1) @ warped.d_log_slope
        by_variance = (n - white @ white) / 2 - by_diagonal @ given  # 0 at the closed form
        gradient[at.nugget] += nugget * by_diagonal.sum()
        gradient[at.noise] += by_diagonal @ fitted
        gradient[at.margin] += by_margin
        gradient[at.variance] += by_variance
        return float(loss), gradient
