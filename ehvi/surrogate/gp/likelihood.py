"""The likelihood of one result's values: on a scale, with the Jacobian, and with their noise.

    loss = w' K^-1 w / (2 sigma^2) + n/2 log sigma^2 + 1/2 log |K| - sum log dw/dy + priors

K has the kernel's covariances and, on its diagonal, a nugget and the noise. Noise is constant in
the user's units, so on the scale it grows with the slope. sigma^2 has a closed form unless standard
errors are given. The parameters are the kernel's, then the logarithms of the nugget, the noise, the
scale's margin and sigma^2.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from ..._arrays import Array
from ..data import TrainingData
from ..transforms import BoxCox, TransformKind, Warped
from .features import Layout
from .kernel import Block, Kernel, Prior, priors

FEW_ROWS = 20  # with so many, the priors count twice
JITTER = 1e-11  # of each variance
NUGGET = Prior(-14, 0.4, 3, -25, 4)
NOISY_NUGGET = Prior(-7, 0.6, 3, -25, 6)
NOISE = Prior(-2.5, 0.6, 3, -25, 6)
MARGIN = Prior(-0.5, 1, 2, -7, 5)
NOISY_MARGIN = Prior(0.5, 1, 2, -1, 5)  # the scale must be nearly straight across the noise
VARIANCE = Prior(0, 0.3, 3, -30, 30)
KERNEL, MARGIN_AT = slice(-4), -2
SHARED = 12  # so many parameters, the last, belong to no one variable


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
    """The loss of a sample that is not constant, on one shape of scale."""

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
        nugget = NOISY_NUGGET if self._unknown.any() else NUGGET
        margin = NOISY_MARGIN if sample.noisy else MARGIN
        table = np.array([*priors(layout), nugget, NOISE, margin, VARIANCE], dtype=float).T
        self._centre, self._slope, self._width, self.lower, self.upper = table
        self.start = self._centre.clip(self.lower, self.upper)
        self.steps = np.sqrt(self._width / self._slope)  # each prior's deviation
        # A few rows can be fitted exactly by chance, and the model would then be sure of itself.
        # A nugget makes it less sure, so that prior is left as it is.
        self._slope[KERNEL] *= 1 + FEW_ROWS / len(sample.y)
        self._slope[-3:] *= 1 + FEW_ROWS / len(sample.y)

    def warp(self, params: Array) -> Warped:
        """Return the values on the scale."""
        return self.box_cox.warp(self._x, np.exp(params[MARGIN_AT]))

    def solve(self, params: Array, K: Array, warped: Warped) -> Solved:
        """Add the diagonal to the kernel's K, in place, and factorise it."""
        nugget, noise, _, factor = np.exp(params[-4:])
        squares = np.exp(2 * warped.log_slope)
        variance = None if self._variance is None else factor * self._variance
        fitted, given = noise * squares * self._unknown, squares * self._given / (variance or 1)
        jitter = JITTER * K.diagonal()
        K.flat[:: len(K) + 1] += nugget + fitted + given
        L, centre = cholesky(K, jitter), warped.w.mean()
        white = blas.dtrsv(L, warped.w - centre, lower=True)
        sigma = np.sqrt(variance or white @ white / len(K))
        return Solved(L, white / sigma, centre, sigma, nugget, fitted, given)

    def penalty(self, params: Array) -> tuple[float, Array]:
        """Return the negative log prior, up to a constant, and its gradient."""
        offset = params - self._centre
        distance = np.hypot(offset, self._width)
        return self._slope @ distance, self._slope * offset / distance

    def __call__(self, params: Array, grad: bool = True) -> tuple[float, Array]:
        """Return the loss, which compares between shapes, and its gradient if asked."""
        kernel, warped = Kernel(self._layout, params[KERNEL]), self.warp(params)
        points, features = kernel.embed(self._U)
        block = Block(kernel, points, points)
        L, white, _, sigma, nugget, fitted, given = self.solve(params, block.K, warped)
        n, (penalty, gradient) = len(L), self.penalty(params)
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
        gradient[KERNEL] += block.by_parameters(by_K, features)
        by_margin = (alpha - alpha.mean()) @ warped.d_w / sigma
        by_margin += (2 * by_diagonal * (fitted + given) - 1) @ warped.d_log_slope
        by_variance = (n - white @ white) / 2 - by_diagonal @ given  # 0 at the closed form
        gradient[-4:] += nugget * by_diagonal.sum(), by_diagonal @ fitted, by_margin, by_variance
        return float(loss), gradient
