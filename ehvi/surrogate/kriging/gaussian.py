"""The paper's own model, compiled: numeric variables, and R = exp(-sum theta dx^2).

The preset evaluates the likelihood 1,000 times a fit, and predicts a dozen points some 200 times
a step, so NumPy's calls would cost more than their arithmetic.
"""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from ..gp import kernel
from .covariance import JITTER
from .posterior import Posterior


class GaussianLoss:
    """`likelihood.loss` of fixed data, without noise or a prior."""

    def __init__(self, U: Array, y: Array) -> None:
        self._compiled = kernel.compiled.GaussianLikelihood(U.copy(), y.copy())

    def __call__(self, params: Array) -> float:
        """Return the negative concentrated log likelihood at log theta."""
        return self._compiled.loss(np.exp(params), JITTER)


class GaussianPredictor:
    """`Posterior.predict` for several models with equally many rows, at once."""

    def __init__(self, models: Sequence[Posterior]) -> None:
        self._models = models
        parts = [
            (each.U, np.exp(each.params[: each.U.shape[1]]), *each.factors, each.mu, each.sigma)
            for each in models
        ]
        stacked = (np.array(part, float, order="C") for part in zip(*parts, strict=True))
        self._compiled = kernel.compiled.GaussianPosterior(*stacked)

    def __reduce__(self) -> tuple[type, tuple[Sequence[Posterior]]]:
        return type(self), (self._models,)

    def __call__(self, U: Array) -> tuple[Array, Array]:
        """Return the means and deviations, each (points, models)."""
        mean, std = np.empty((2, len(U), len(self._models)))
        self._compiled.predict(np.ascontiguousarray(U, float), mean, std)
        return mean, std
