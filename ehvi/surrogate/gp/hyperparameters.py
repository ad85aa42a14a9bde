"""The GP's hyperparameters `theta`, all logarithms: their places in the vector, and their priors.

The lengthscale of variable j in a stationary term is proportional to (rate * share_j)^(-1/2), where
the shares are the softmax of the relevances: automatic relevance determination.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._arrays import Array

FEW_ROWS = 20  # with so many, the priors count twice
OFF = -60.0  # a relevance that is switched off: the spike of a spike-and-slab prior


class Prior(NamedTuple):
    """A rounded Laplace prior within bounds. It costs `slope * hypot(theta - centre, width)`."""

    centre: float
    slope: float
    width: float
    lower: float
    upper: float


RELEVANCE = Prior(0, 1, 1, -14, 14)
WARP = Prior(0, 3, 0.3, -6, 6)
SMOOTH_RATE = Prior(-1.5, 1.5, 3, -9, 7)
ROUGH_RATE = Prior(-1.5, 1.5, 3, -9, 8)
SMOOTH = Prior(0, 0.6, 3, -20, 5)
ROUGH = Prior(0, 0.6, 3, -20, 5)
PRODUCTS = Prior(-3, 0.6, 3, -20, 5)
LINEAR = Prior(-2, 0.6, 3, -20, 5)
BOWL = Prior(-2, 0.6, 3, -20, 5)
SQUARES = Prior(-3, 0.6, 3, -20, 5)
NUGGET = Prior(-14, 0.4, 3, -25, 4)
NOISY_NUGGET = Prior(-7, 0.6, 3, -25, 6)
NOISE = Prior(-2.5, 0.6, 3, -25, 6)
MARGIN = Prior(-0.5, 1, 2, -7, 5)
NOISY_MARGIN = Prior(0.5, 1, 2, -1, 5)  # the transform must be nearly straight across the noise
VARIANCE = Prior(0, 0.3, 3, -30, 30)


class Slices:
    """Where each hyperparameter lies in `theta`.

    Attributes:
        relevances, warps: those that belong to one variable or descriptor.
        described: for each variable with descriptors, its one-hot row's relevance and theirs.
        rates: the inverse squared lengthscales of the smooth term and the rough one.
        amplitudes: the variances of the kernel's six terms.
        kernel: all of the above.
        nugget, noise, margin, variance: the likelihood's, one index each.
        shared: all that belong to no one variable.
    """

    def __init__(
        self, n_relevances: int, n_warps: int, described: Sequence[tuple[int, list[int]]]
    ) -> None:
        self.size, self.described = 0, described
        self.relevances, self.warps = self._take(n_relevances), self._take(n_warps)
        self.rates, self.amplitudes = self._take(2), self._take(6)
        self.kernel = slice(self.size)
        self.nugget, self.noise = self._take(1).start, self._take(1).start
        self.margin, self.variance = self._take(1).start, self._take(1).start
        self.shared = slice(self.rates.start, self.size)

    def _take(self, count: int) -> slice:
        self.size += count
        return slice(self.size - count, self.size)


class Hyperprior:
    """The prior of `theta` for a number of rows, with the bounds and the start of a fit."""

    def __init__(self, at: Slices, rows: int, noisy: bool, learns_noise: bool) -> None:
        table = np.empty((at.size, len(Prior._fields)))
        table[at.relevances], table[at.warps] = RELEVANCE, WARP
        table[at.rates] = SMOOTH_RATE, ROUGH_RATE
        table[at.amplitudes] = SMOOTH, ROUGH, PRODUCTS, LINEAR, BOWL, SQUARES
        table[at.nugget], table[at.noise] = NOISY_NUGGET if learns_noise else NUGGET, NOISE
        table[at.margin], table[at.variance] = NOISY_MARGIN if noisy else MARGIN, VARIANCE
        self._centre, self._slope, self._width, self.lower, self.upper = table.T.copy()
        self.start = self._centre.clip(self.lower, self.upper)
        self.deviations = np.sqrt(self._width / self._slope)
        # A few rows can be fitted exactly by chance, and the model would then be sure of itself.
        # A nugget makes it less sure, so that prior is left as it is.
        self._slope[np.arange(at.size) != at.nugget] *= 1 + FEW_ROWS / rows
        self._has_spikes = bool(at.described)

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """Return the negative log prior, up to a constant, and its gradient."""
        offset = theta - self._centre
        if self._has_spikes:
            offset[theta == OFF] = 0
        distance = np.hypot(offset, self._width)
        return float(self._slope.dot(distance)), self._slope * offset / distance
