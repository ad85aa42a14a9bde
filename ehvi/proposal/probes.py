"""Steps that are taken to learn the slopes round the front, not to gain.

With noise and many variables, EHVI's best point lies so near the front's points that noise hides
the difference, and the search stalls. A probe goes as far as it must to be heard:

    score = mean over results of log(std^2 / (std^2 + noise^2)) - mean((u - anchor)^2) / RADIUS^2
"""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..surrogate.protocol import MultiOutputPosterior
from .acquisition import Acquisition, Term
from .known import WithKnown

RADIUS = 0.5
FEW_VARIABLES = 8
HALF = 12  # with so many more, every second step probes


def taken(step: int, variables: int) -> int:
    """Count the probes before a step. A slope needs a row a variable, so their share grows."""
    excess = max(0, variables - FEW_VARIABLES)
    return int(step * min(excess / (excess + HALF), 0.75))


class Signal:
    """The logarithm of the share of a measurement's variance that is not noise."""

    def __init__(self, posterior: MultiOutputPosterior) -> None:
        self.posterior: MultiOutputPosterior | WithKnown = posterior
        self._noise = posterior.noise

    def __call__(self, mean: Array, std: Array, grad: bool) -> Sequence[Array]:
        """See `Term`."""
        std = np.where(std > 0, std, 1)  # a constant has no noise either
        ratio = (self._noise / std) ** 2
        by_std = 2 * ratio / (1 + ratio) / std / std.shape[1]
        return -np.log1p(ratio).mean(axis=1), np.zeros(mean.shape), by_std


class Probe(Acquisition):
    """The terms, less the squared distance from an anchor over the variables that are `free`."""

    def __init__(self, terms: Sequence[Term], anchor: Array, free: Array) -> None:
        super().__init__(terms, has_cliffs=len(terms) > 1)
        self._anchor, self._weights = anchor, free / free.sum() / RADIUS**2

    def __call__(self, U: Array) -> Array:
        """Return the scores."""
        return super().__call__(U) - (U - self._anchor) ** 2 @ self._weights

    def with_gradient(self, U: Array) -> tuple[Array, Array]:
        """Return the scores and their gradients."""
        (values, gradient), offset = super().with_gradient(U), U - self._anchor
        return values - offset**2 @ self._weights, gradient - 2 * self._weights * offset
