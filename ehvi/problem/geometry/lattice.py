"""The discrete side of a polytope: variables on grids, and limits on how many are not zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

from ..._arrays import Array
from .polytope import Polytope

_ZERO = 1e-14
_MOVES = 24
_NODES = 5000  # a limit on time would make runs differ


class Undecided(Exception):
    """The integer programme found neither a point nor a proof that there is none."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Variable j takes `cells[j]` values from 0 to 1, evenly or as `uneven[j]`; or any, if 0.

    `zero[j]` is where it is zero in the user's units, or NaN if it cannot be. Row i of `groups`
    marks variables of which at most `counts[i]` may be elsewhere.
    """

    polytope: Polytope
    cells: Array
    uneven: dict[int, Array]
    zero: Array
    groups: NDArray[np.bool_]
    counts: Array

    def at_zero(self, Z: Array) -> NDArray[np.bool_]:
        """Mark the variables that are zero."""
        return np.abs(Z - self.zero) < _ZERO

    def holds(self, Z: Array) -> NDArray[np.bool_]:
        """Say which points keep the rows and the counts."""
        used = ~self.at_zero(Z) @ self.groups.T.astype(float)
        return self.polytope.holds(Z) & (used <= self.counts).all(axis=1)

    def left_out(self, claim: Array) -> NDArray[np.bool_]:
        """Mark the variables that must be zero, if those with the highest `claim` need not be."""
        claim = np.where(np.isnan(self.zero), np.inf, claim)
        out = np.zeros(claim.shape, dtype=bool)
        for group, count in zip(self.groups, self.counts, strict=True):
            order = np.argsort(np.where(group & ~out, -claim, np.inf), axis=1, kind="stable")
            out |= group & (order.argsort(axis=1) >= count)
        return out & ~np.isnan(self.zero)

    @cached_property
    def _last(self) -> Array:
        return np.maximum(self.cells - 1, 1)

    def _values(self, K: Array) -> Array:
        Z = K / self._last
        for j, levels in self.uneven.items():
            Z[:, j] = levels[K[:, j].astype(int)]
        return Z

    def round(self, Y: Array, held: NDArray[np.bool_]) -> Array:
        """Round the variables on grids, so that the others can still make the rows hold.

        After plain rounding, the one variable moves that leaves the least excess, again and again.
        It may not move twice running, which lets a pair of moves mend what no single one can.
        """
        A, tolerance = self.polytope.A, self.polytope.tolerance
        gridded = self.cells > 0
        K = np.rint(Y * self._last)
        for j, levels in self.uneven.items():
            K[:, j] = np.searchsorted((levels[1:] + levels[:-1]) / 2, Y[:, j])
        loose, movable = ~gridded & ~held, (self.cells > 1) & ~held
        lower = self.polytope.lower - tolerance - loose @ np.maximum(A, 0).T
        upper = self.polytope.upper + tolerance - loose @ np.minimum(A, 0).T
        Z = np.where(gridded, self._values(K), Y)
        rows, barred = np.arange(len(Y)), ~movable
        for _ in range(_MOVES):
            sums = (Z[rows] * ~loose[rows]) @ A.T
            excess = sums - sums.clip(lower[rows], upper[rows])
            broken = excess.any(axis=1)
            rows, sums, excess = rows[broken], sums[broken], excess[broken]
            if not len(rows):
                break
            wanted = -(excess @ A) / np.maximum((excess != 0) @ A**2, 1e-300) * self._last
            steps = np.sign(wanted) * np.maximum(np.floor(np.abs(wanted) * 0.7), 1)
            to = (K[rows] + steps).clip(0, self._last)
            values = self._values(to)
            after = sums[:, None] + (values - Z[rows])[:, :, None] * A.T
            cost = np.abs(after - after.clip(lower[rows, None], upper[rows, None])).sum(axis=2)
            cost += 1e-10 * np.abs(values - Y[rows])  # among equals, the largest remainder
            cost[barred[rows] | (to == K[rows])] = np.inf
            able = np.flatnonzero(cost.min(axis=1) < np.inf)
            rows, j = rows[able], cost.argmin(axis=1)[able]
            K[rows, j], Z[rows, j] = to[able, j], values[able, j]
            barred[rows] = ~movable[rows]
            barred[rows, j] = movable[rows].sum(axis=1) > 1
        return Z

    def every_point(self, most: int) -> Array | None:
        """Return all points if every variable has a grid, or None if that takes too many rows."""
        A, tolerance = self.polytope.A, self.polytope.tolerance
        Z = np.empty((1, 0))
        for j, cells in enumerate(self.cells):
            if not 0 < cells * max(len(Z), 1) <= most:
                return None
            values = self.uneven.get(j, np.arange(cells) / self._last[j])
            Z = np.column_stack([Z.repeat(len(values), axis=0), np.tile(values, len(Z))])
            sums, rest = Z @ A[:, : j + 1].T, A[:, j + 1 :]
            good = sums + np.minimum(rest, 0).sum(axis=1) <= self.polytope.upper + tolerance
            good &= sums + np.maximum(rest, 0).sum(axis=1) >= self.polytope.lower - tolerance
            used = ~(np.abs(Z - self.zero[: j + 1]) < _ZERO) @ (1.0 * self.groups[:, : j + 1].T)
            Z = Z[good.all(axis=1) & (used <= self.counts).all(axis=1)]
        return Z

    @cached_property
    def _programme(self) -> tuple[Array, Array, Array, Array, LinearConstraint]:
        """Return the matrices that give z and its distances, and the unknowns' limits.

        The unknowns are each variable, or its number of steps, or a switch for each uneven level;
        then a switch for each variable that lets it leave zero; then its distance from a target.
        """
        m, polytope = len(self.cells), self.polytope
        parts = [self.uneven.get(j, 1 / self._last[[j]]) for j in range(m)]
        owner = np.concatenate([np.full(len(part), j) for j, part in enumerate(parts)])
        n, owns = len(owner), owner == np.arange(m)[:, None]
        to_z = np.hstack([owns * np.concatenate(parts), np.zeros((m, 2 * m))])
        switch, distance = np.eye(m, n + 2 * m, n), np.eye(m, n + 2 * m, n + m)
        listed = np.isin(owner, list(self.uneven))
        most = np.append(np.where(listed, 1, self._last[owner]), np.ones(2 * m))
        whole = np.concatenate([self.cells[owner] > 0, self.groups.any(axis=0), np.zeros(m)])
        zero, never = np.nan_to_num(self.zero), np.isnan(self.zero)
        # The solver's tolerance is absolute, so a row is measured in its finest steps.
        sums = polytope.A @ to_z
        unit = np.where(sums != 0, np.abs(sums), 1).min(axis=1).clip(1e-6, 1)
        blocks = [
            (sums / unit[:, None], polytope.lower / unit, polytope.upper / unit),
            (np.pad(owns[list(self.uneven)], [(0, 0), (0, 2 * m)]), 1, 1),
            (to_z - switch, -np.inf, zero),
            (to_z + switch, zero, np.inf),
            (switch[never], 1, 1),
            (self.groups @ switch, 0, self.counts),
        ]
        lower, upper = (
            np.concatenate([np.broadcast_to(block[k], len(block[0])) for block in blocks])
            for k in (1, 2)
        )
        rows = LinearConstraint(np.vstack([block[0] for block in blocks]), lower, upper)
        return to_z, distance, most, whole.astype(float), rows

    def solve(self, target: Array) -> Array | None:
        """Return a point near `target`, to the solver's tolerance, or None if there is none.

        Raises:
            Undecided: The solver gave up.
        """
        to_z, distance, most, whole, rows = self._programme
        near = LinearConstraint(
            np.vstack([distance - to_z, distance + to_z]), np.append(-target, target)
        )
        answer = milp(
            distance.sum(axis=0),
            integrality=whole,
            bounds=Bounds(0, most),
            constraints=[rows, near],
            options={"node_limit": _NODES, "mip_rel_gap": 0.5},
        )
        if answer.x is None:
            if answer.status != 2:
                raise Undecided
            return None
        x, m = np.where(whole, np.rint(answer.x), answer.x), len(target)
        return np.where(self.groups.any(axis=0) & (x[-2 * m : -m] == 0), self.zero, to_z @ x)
