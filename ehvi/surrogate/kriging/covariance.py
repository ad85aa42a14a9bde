"""A family of correlation models on the unit cube, and the meaning of its parameter vector.

Points U (n, m) are embedded as Z, in which the correlation depends on Euclidean distance:

    a numeric variable      sqrt(theta_j) w_j(u_j)
    a categorical one       sqrt(theta_j / 2) times a one-hot row, so levels are theta_j apart

The warp w(u) = u / (u + k (1 - u)) stretches one end of a range; it goes on linearly outside
[0, 1], and is the identity unless it is fitted. The parameters are log theta, then log k for each
numeric variable if warped, then the log of the nugget if that is fitted.
"""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array
from .correlation import CORRELATIONS, gaussian

JITTER = 1e-10


class Covariance:
    """`levels[j]` is the number of categories of variable j, or 0 if it is numeric."""

    def __init__(
        self,
        correlation: str,
        levels: Sequence[int],
        *,
        noisy: bool = False,
        warped: bool = False,
        prior: bool = False,
    ) -> None:
        self.correlate = CORRELATIONS[correlation]
        self.noisy, self.warped, self.prior = noisy, warped, prior
        self.m = len(levels)
        self.numeric = np.flatnonzero(np.equal(levels, 0))
        self._levels = [(j, count) for j, count in enumerate(levels) if count]
        # The variable behind each column of Z.
        self._owner = np.array([*self.numeric, *(j for j, n in self._levels for _ in range(n))])
        self._warps = slice(self.m, self.m + warped * len(self.numeric))
        self._noise = slice(self._warps.stop, None)
        rows = [(np.log(1e-6), np.log(4 / self.m), np.log(1e4))] * self.m
        rows += [(-6.0, 0.0, 6.0)] * (warped * len(self.numeric))
        rows += [(np.log(JITTER), np.log(1e-2), np.log(1e2))] * noisy
        self.lower, self.start, self.upper = np.array(rows).T

    @property
    def is_gaussian(self) -> bool:
        """Say whether this is the Gaussian correlation of numeric variables, with no warp."""
        return self.correlate is gaussian and not (self.warped or self._levels)

    def nugget(self, params: Array) -> float:
        """Return what is added to the diagonal of the correlation matrix."""
        return float(np.exp(params[-1])) if self.noisy else JITTER

    def embed(self, params: Array, U: Array) -> tuple[Array, Array]:
        """Return Z, and the derivatives of its numeric columns by their variables."""
        weight = np.exp(0.5 * params[self._owner])
        features = U[:, self.numeric] if self._levels else U
        slope = weight[: len(self.numeric)]
        if self.warped:
            inside = np.minimum(np.maximum(features, 0), 1)
            k = np.exp(params[self._warps])
            inverse = 1 / (inside + k * (1 - inside))
            stretch = k * inverse * inverse
            features, slope = inside * inverse + stretch * (features - inside), slope * stretch
        features = features - 0.5
        if self._levels:
            hot = [(U[:, j, None] * n).astype(int) == np.arange(n) for j, n in self._levels]
            features = np.hstack([features, np.sqrt(0.5) * np.hstack(hot)])
        return features * weight, slope

    def chain(self, params: Array, U: Array, Z: Array, by_Z: Array, by_nugget: float) -> Array:
        """Turn derivatives by Z and by the nugget into derivatives by the parameters."""
        gradient = np.empty(len(params))
        gradient[: self.m] = np.bincount(self._owner, 0.5 * (by_Z * Z).sum(axis=0))
        if self.warped:
            u = U[:, self.numeric]
            inside = u.clip(0, 1)
            k = np.exp(params[self._warps])
            inverse = 1 / (inside + k * (1 - inside))
            shift = (u - inside) * (1 - 2 * k * (1 - inside) * inverse) - inside * (1 - inside)
            by_warp = (by_Z[:, : u.shape[1]] * shift * k * inverse**2).sum(axis=0)
            gradient[self._warps] = by_warp * np.exp(0.5 * params[self.numeric])
        gradient[self._noise] = by_nugget * self.nugget(params)
        return gradient

    def penalty(self, params: Array) -> tuple[float, Array]:
        """Return the negative log prior, up to a constant, and its gradient.

        The log thetas are normal about their own mean, with deviation 1.5, so that the variables
        learn from each other. That mean is normal about log(2 / m), with deviation 2. Each log k
        has a rounded Laplace prior, which leaves a variable unwarped unless the data insist.
        """
        gradient = np.zeros(len(params))
        if not self.prior:
            return 0.0, gradient
        offset = params[: self.m] - np.log(2 / self.m)
        common = offset.mean()
        gradient[: self.m] = (offset - common) / 1.5**2 + common / self.m / 2**2
        warp = np.hypot(params[self._warps], 0.3)
        gradient[self._warps] = 3 * params[self._warps] / warp
        return float(0.5 * offset @ gradient[: self.m] + 3 * warp.sum()), gradient


class Distances:
    """Squared distances to fixed rows b, as one matrix product: |a|^2 - 2 a'b + |b|^2."""

    def __init__(self, B: Array) -> None:
        self._right = np.vstack([-2 * B.T, np.ones(len(B)), np.vecdot(B, B)])

    def __call__(self, A: Array) -> Array:
        """Return the distances of each row of A."""
        left = np.ones((len(A), len(self._right)))
        left[:, :-2], left[:, -2] = A, np.vecdot(A, A)
        s = left @ self._right
        return np.abs(s, out=s)
