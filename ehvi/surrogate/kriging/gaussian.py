"""The paper's own model in fewer NumPy calls: numeric variables, and R = exp(-sum theta dx^2).

A run of the preset evaluates the likelihood 3,000 times a fit, and predicts a dozen points some
500 times a step. With u and x centred, the exponent is one matrix product:

    -sum_j theta_j (u_j - x_j)^2 = [u^2, u, 1] . [-theta, 2 theta x, -sum_j theta_j x_j^2]
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas, lapack

from ..._arrays import Array
from .correlation import FARTHEST
from .covariance import JITTER, Covariance
from .likelihood import concentrate, loss
from .posterior import Posterior


class GaussianLoss:
    """`likelihood.loss` of fixed data. It fills one triangle of one matrix, again and again."""

    def __init__(self, covariance: Covariance, U: Array, y: Array) -> None:
        self._data, self._y, n = (covariance, U, y), y, len(U)
        self._centred, self._squares = U - 0.5, (U - 0.5) ** 2
        self._left = np.column_stack([self._centred, np.ones((n, 2))])
        self._right = self._left.copy()
        self._R, self._upper = np.empty((n, n)), np.tri(n, dtype=bool).T.copy()

    def __call__(self, params: Array) -> float:
        """Return the negative concentrated log likelihood at log theta."""
        theta, R = np.exp(params), self._R
        self._left[:, -1] = self._right[:, -2] = norms = self._squares @ -theta
        np.multiply(self._centred, 2 * theta, out=self._right[:, :-2])
        np.matmul(self._left, self._right.T, out=R)
        if norms.min() < -FARTHEST / 4:  # otherwise no two rows are that far apart
            np.maximum(R, -FARTHEST, out=R)
        np.exp(R, out=R, where=self._upper)
        R.flat[:: len(R) + 1] = 1 + JITTER
        L, info = lapack.dpotrf(R.T, lower=True, clean=False, overwrite_a=True)
        return loss(params, *self._data) if info else concentrate(L, self._y)[0]


class GaussianPredictor:
    """`Posterior.predict` for several models with equally many rows, at once."""

    def __init__(self, models: Sequence[Posterior]) -> None:
        blocks = []
        for model in models:
            theta, X = np.exp(model.params[: model.U.shape[1]]), model.U - 0.5
            blocks.append(np.column_stack([0 * X - theta, 2 * theta * X, X**2 @ -theta]).T)
        self._right = np.ascontiguousarray(blocks)
        self._W, e, alpha = zip(*(model.factors for model in models), strict=True)
        self._e, self._alpha = np.array([e, alpha])[..., None]
        self._ee = np.vecdot(e, e)
        self._mu, self._sigma = np.transpose([(model.mu, model.sigma) for model in models])

    def __call__(self, U: Array) -> tuple[Array, Array]:
        """Return the means and deviations, each (points, models)."""
        centred = U - 0.5
        C = np.concatenate([centred * centred, centred, np.ones((len(U), 1))], axis=1) @ self._right
        np.exp(np.maximum(C, -FARTHEST, out=C), out=C)
        mean = self._mu + (C @ self._alpha)[..., 0].T
        for W, c in zip(self._W, C, strict=True):  # in place: C becomes V
            blas.dtrmm(1.0, W, c.T, lower=True, overwrite_b=True)
        gap = 1 - (C @ self._e)[..., 0].T
        share = 1 - np.vecdot(C, C).T + gap * gap / self._ee
        return mean, self._sigma * np.sqrt(np.maximum(share, 1e-16))
