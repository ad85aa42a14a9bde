"""The GP's posterior, for several outputs in one pass.

With R the inverse of the Cholesky factor of K, c the covariances to the data, and v = R c:

    mean = offset + gain v' white        variance = gain^2 (k(x, x) - v'v)

Drawing the true values at more points adds rows to R, and the draws' normals to `white`. So a
fantasy is one more column of `white`, and all fantasies share the variance.
"""

from collections.abc import Callable, Sequence
from copy import copy
from typing import Self

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Array
from ..data import TrainingData
from ..transforms import OutputTransform, TransformKind
from .features import Layout
from .kernel import Block, Kernel, Points
from .likelihood import JITTER, NegLogPosterior, cholesky

_BLOCK = 12_000  # covariances at a time: so many stay in the cache


class ExactGP:
    """One output's GP at fixed hyperparameters, conditioned on its data. A constant is certain."""

    def __init__(
        self, layout: Layout, sample: TrainingData, shape: TransformKind, theta: Array
    ) -> None:
        self.sample, self.theta = sample, theta
        kernel = Kernel(layout, theta[layout.at.kernel])
        self.points = points = kernel.embed(sample.U)[0]
        n = len(sample.y)
        if not sample.varies:
            self.transform, self.offset, self.gain = OutputTransform(), sample.y[:1].sum(), 0.0
            self.R, self.white, self.noise = np.zeros((n, n)), np.zeros(n), 0.0
            return
        objective = NegLogPosterior(layout, sample, shape)
        solved = objective.solve(theta, Block(kernel, points, points).K, objective.warp(theta))
        self.transform, offset, gain = objective.box_cox.scale(np.exp(theta[layout.at.margin]))
        self.offset, self.gain = offset + gain * solved.centre, gain * solved.sigma
        self.R = lapack.dtrtri(solved.L, lower=True, overwrite_c=True)[0]
        typical = np.sort(solved.fitted + solved.given)[n // 2]
        self.white, self.noise = solved.white, self.gain * np.sqrt(solved.nugget + typical)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Predict each row from the others, by equation 5.12 of Rasmussen and Williams (2006)."""
        latent = self.transform.gaussian(self.sample.y)
        if not self.gain:
            return latent, np.zeros(len(latent))
        precision = (self.R**2).sum(axis=0)
        mean = latent - self.gain * (self.white @ self.R) / precision
        return mean, self.gain / np.sqrt(precision)


def _stacked(arrays: Sequence[Array]) -> Array:
    """Stack matrices, padded with zeros: a row of R that is zero adds nothing."""
    out = np.zeros((len(arrays), *np.max([array.shape for array in arrays], axis=0)))
    for target, array in zip(out, arrays, strict=True):
        target[: len(array), : array.shape[1]] = array
    return out


class StackedPosterior:
    """The `MultiOutputPosterior` of independent exact GPs."""

    can_sample = True

    def __init__(self, layout: Layout, models: Sequence[ExactGP]) -> None:
        self._models, self.transforms = models, [model.transform for model in models]
        self._kernel = Kernel(layout, np.array([model.theta[layout.at.kernel] for model in models]))
        self._points = Points(*map(_stacked, zip(*(model.points for model in models), strict=True)))
        self.noise = np.array([model.noise for model in models])
        self._R = _stacked([model.R for model in models])
        self._white = _stacked([model.white[:, None] for model in models])
        self._offset, self._gain = np.array([(model.offset, model.gain) for model in models]).T

    def _chunks(self, U: Array) -> list[Array]:
        size = max(32, _BLOCK // max(1, self._R[..., :1].size))
        return [U[i : i + size] for i in range(0, len(U) or 1, size)]

    def leave_one_out(self) -> list[tuple[Array, Array]]:
        """Predict each model's rows from its others."""
        return [model.leave_one_out() for model in self._models]

    def mean(self, U: Array) -> Array:
        """Return the first fantasy's means, (k, r)."""
        kernel, alpha = self._kernel, self._R.mT @ self._white[..., :1]
        blocks = (Block(kernel, kernel.embed(part)[0], self._points) for part in self._chunks(U))
        return self._on_scales(np.hstack([block.K @ alpha for block in blocks]))[:, 0]

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the means, (k, S, r), and the stds, (k, r)."""
        parts = [self.differentiate(part)[:2] for part in self._chunks(U)]
        mean, std = map(np.concatenate, zip(*parts, strict=True))
        return mean, std

    def differentiate(self, U: Array) -> tuple[Array, Array, Callable[[Array, Array], Array]]:
        """Return what `predict` does, and its vector-Jacobian product with respect to U."""
        points, features = self._kernel.embed(U)
        block = Block(self._kernel, points, self._points)
        V = block.K @ self._R.mT
        share = self._kernel.variance(points) - np.vecdot(V, V)
        root = np.sqrt(np.maximum(share, 1e-16))

        def back(by_mean: Array, by_std: Array) -> Array:
            by_share = (by_std * self._gain).T * (share > 1e-16) / (2 * root)
            by_V = (by_mean * self._gain).transpose(2, 0, 1) @ self._white.mT
            by_V -= 2 * by_share[..., None] * V
            return features.by_points(block.by_features(by_V @ self._R, by_share))

        return self._on_scales(V @ self._white), self._gain * root.T, back

    def _on_scales(self, values: Array) -> Array:
        return self._offset + self._gain * values.transpose(1, 2, 0)

    def fantasize(self, U: Array, normals: Array) -> tuple[Array, Self]:
        """Sample at b points. Return the samples, and the posterior given each."""
        points = self._kernel.embed(U)[0]
        V = Block(self._kernel, points, self._points).K @ self._R.mT
        covariance = Block(self._kernel, points, points).K - V @ V.mT
        jitter = 10 * JITTER * self._kernel.variance(points)
        L = np.array([cholesky(*pair) for pair in zip(covariance, jitter, strict=True)])
        R = np.array([lapack.dtrtri(factor, lower=True)[0] for factor in L])
        new = copy(self)
        pairs = zip(self._points, points, strict=True)
        new._points = Points(*(np.concatenate(pair, axis=1) for pair in pairs))
        new._R = np.block([[self._R, np.zeros(V.mT.shape)], [-R @ (V @ self._R), R]])
        white = np.broadcast_to(self._white, (*self._R.shape[:2], normals.shape[2]))
        new._white = np.concatenate([white, normals], axis=1)
        return self._on_scales(V @ white + L @ normals), new
