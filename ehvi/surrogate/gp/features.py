"""Points of the unit cube as the features F, in which the default model measures distance.

    a numeric variable      sqrt(12) (w(u) - 1/2), which has unit variance without a warp
    a categorical one       a one-hot row, which sets its choices a whole range apart, and the
                            choice's descriptors

Each variable and each descriptor has a relevance. Their softmax weights the squares of the
features, so |F|^2 is near 1 however many variables matter. The warp w(u) = u / (u + k (1 - u))
stretches one end of a range, and goes on linearly outside [0, 1].
"""

from collections.abc import Sequence

import numpy as np

from ..._arrays import Array, Mask
from .hyperparameters import Slices

MAX_DESCRIPTORS = 8  # more are replaced by their principal components


def _described(descriptors: Array) -> Array:
    """Return centred columns, whose variances sum to 3 whatever their units were."""
    table = descriptors[:, np.ptp(descriptors, axis=0) > 0]
    table = (table - table.min(axis=0)) / np.ptp(table, axis=0)
    table = (table - table.mean(axis=0)) / table.std(axis=0)
    if table.shape[1] > MAX_DESCRIPTORS:
        left, values, _ = np.linalg.svd(table, full_matrices=False)
        table = (left * values)[:, :MAX_DESCRIPTORS]
    return table * np.sqrt(3 / (table.var(axis=0).sum() or 1))


class Layout:
    """Which features the variables have. `levels[j]` counts the choices, or is 0 for a number.

    A variable that is `idle` never varies, and has none.
    """

    def __init__(
        self,
        levels: Sequence[int],
        descriptors: Sequence[Array | None] | None = None,
        idle: Mask | None = None,
    ) -> None:
        self.m = len(levels)
        used = np.ones(self.m, dtype=bool) if idle is None or idle.all() else ~idle
        self.numeric = np.flatnonzero(np.equal(levels, 0) & used)
        self._tables: list[tuple[int, Array]] = []
        widths = [1] * len(self.numeric)
        for j in map(int, np.flatnonzero(levels * used)):
            table = np.sqrt(6) * (np.eye(levels[j]) - 1 / levels[j])
            widths.append(levels[j])
            if descriptors is not None and (given := descriptors[j]) is not None:
                # The one-hot row stays, for what the descriptors miss.
                table = np.hstack([table / 2, _described(np.asarray(given, dtype=float))])
                widths += [1] * (table.shape[1] - levels[j])
            self._tables.append((j, table))
        self.groups = len(widths)
        self.owner = np.repeat(np.arange(self.groups), widths)  # each feature's relevance
        self.at = Slices(self.groups, len(self.numeric))

    def choices(self, U: Array) -> list[Array]:
        """Return the unweighted features of the categorical variables."""
        return [
            table[(U[:, j] * len(table)).astype(int).clip(0, len(table) - 1)]
            for j, table in self._tables
        ]


class Features:
    """F, (..., n, p), for the relevances' softmax (..., groups) and the warps k (..., numeric)."""

    def __init__(self, layout: Layout, shares: Array, warps: Array, U: Array) -> None:
        self._layout, self._shares, self._k = layout, shares, warps[..., None, :]
        weight = np.sqrt(shares[..., None, layout.owner])
        count = len(layout.numeric)
        u = U if count == layout.m else U[:, layout.numeric]
        self._inside = inside = np.minimum(np.maximum(u, 0), 1)
        self._beyond = u - inside
        self._inverse = inverse = 1 / (inside + self._k * (1 - inside))
        stretch = self._k * inverse * inverse
        scale = np.sqrt(12) * weight[..., :count]
        self._slope = scale * stretch
        self.F = scale * (inside * inverse + stretch * self._beyond - 0.5)
        if count < len(layout.owner):
            rest = np.hstack(layout.choices(U)) * weight[..., count:]
            self.F = np.concatenate([self.F, rest], axis=-1)

    def by_points(self, by_F: Array) -> Array:
        """Turn derivatives by a stack of F, (r, k, p), into their sum by the points, (k, m)."""
        numeric = self._layout.numeric
        by_U = np.zeros((by_F.shape[1], self._layout.m))
        by_U[:, numeric] = (by_F[..., : len(numeric)] * self._slope).sum(axis=0)
        return by_U

    def by_parameters(self, by_F: Array) -> tuple[Array, Array]:
        """Turn derivatives by one F into those by the log relevances and the log warps."""
        by_share = np.bincount(self._layout.owner, 0.5 * (by_F * self.F).sum(axis=0))
        u, rest = self._inside, 1 - self._inside
        shift = self._beyond * (1 - 2 * self._k * rest * self._inverse) - u * rest
        by_warp = (by_F[:, : u.shape[1]] * shift * self._slope).sum(axis=0)
        return by_share - self._shares * by_share.sum(), by_warp
