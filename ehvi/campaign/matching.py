"""Which recorded point a user means."""

from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from ..problem.problem import Problem
from ..problem.space import Space, Values
from .evaluation import Evaluation
from .ledger import Ledger
from .rounding import COARSEST, NEAR, is_near, is_rounding

_EXACT = 1e-12


def distances(space: Space, U: Array, u: Array) -> Array:
    """Return the largest difference in any variable. Other choices are a whole range apart."""
    gaps = np.abs(U.reshape(-1, len(u)) - u)
    return np.asarray(np.where(np.array(space.levels) > 0, gaps > 0, gaps).max(axis=1))


def answers(
    problem: Problem, points: dict[int, Values], U: Array, pending: Sequence[Evaluation]
) -> dict[int, Evaluation]:
    """Pair told points, by their rows in `U`, with the pending ones that they are roundings of.

    The closest pairs go first. A candidate stands for itself, however round its values are.
    """
    space, rows, pairs = problem.space, np.array(list(points), dtype=int), []
    if not pending or not points:
        return {}
    listed = problem.region.index(U[rows]) >= 0
    for k, asked in enumerate(pending):
        gaps = distances(space, U[rows], asked.u)
        for i in np.flatnonzero(gaps <= np.where(listed, 1e-9, COARSEST)):
            if is_rounding(problem, points[rows[i]], asked.values):
                pairs.append((np.linalg.norm(U[rows[i]] - asked.u), int(rows[i]), k))
    matched: dict[int, Evaluation] = {}
    for _, row, k in sorted(pairs):
        if row not in matched and pending[k] not in matched.values():
            matched[row] = pending[k]
    return matched


class PartialRows:
    """The rows that a told result may complete, including those of its own batch."""

    def __init__(self, ledger: Ledger, more: int) -> None:
        self._ledger, rows = ledger, ledger.partial()
        self._rows: list[Evaluation] = []
        self._places: dict[int, int] = {}
        # A row that was not asked for is only met by a near point, whose sum is near too.
        self._sums, self._reach = np.zeros((2, len(rows) + more))
        for row in rows:
            self.update(row)

    def update(self, row: Evaluation) -> None:
        """Note a row's new state."""
        if row.status != "partial" and row.number not in self._places:
            return
        k = self._places.setdefault(row.number, len(self._rows))
        self._rows[k : k + 1] = [row]
        reach = NEAR * len(row.u) if row.asked is None else np.inf
        self._sums[k], self._reach[k] = row.u.sum(), reach if row.status == "partial" else -1

    def at(self, values: Values, u: Array) -> list[Evaluation]:
        """Return the rows at this point, or asked for as one that it rounds; the nearest first.

        None is returned that lies farther than another experiment which the point may mean.
        """
        if not (count := len(self._rows)):
            return []
        ledger, problem = self._ledger, self._ledger.problem
        close = np.abs(self._sums[:count] - u.sum()) <= self._reach[:count]
        found = []
        for row in map(self._rows.__getitem__, np.flatnonzero(close)):
            asked = row.asked is not None and is_rounding(problem, values, row.asked)
            if asked or is_near(problem.space, values, row.values):
                places = [row.u, problem.space.encode(row.asked or row.values)]
                gaps = np.linalg.norm(places - u, axis=1)
                found.append((gaps.min(), gaps[0], row))
        if not found:
            return []
        found.sort(key=lambda entry: entry[:2])
        reach = 0.0
        if found[0][0] > _EXACT and not (ledger.measured_at(u) or _is_candidate(problem, u)):
            rival = answers(problem, {0: values}, u[None], ledger.pending())
            reach = float(np.linalg.norm(rival[0].u - u)) if rival else np.inf
        return [row for gap, _, row in found if gap <= reach + _EXACT]


def _is_candidate(problem: Problem, u: Array) -> bool:
    return bool(problem.region.index(u[None])[0] >= 0)


def _exactly(space: Space, values: Values, among: Sequence[Evaluation]) -> list[Evaluation]:
    """Return those at this very point, or else those asked for as it."""
    gaps = distances(space, np.array([e.u for e in among]), space.encode(values))
    at = [among[k] for k in np.flatnonzero(gaps <= _EXACT).tolist()]
    return at or [e for e in among if e.asked == values]


def meant(
    ledger: Ledger, values: Values, among: Sequence[Evaluation], coarsest: float = COARSEST
) -> list[Evaluation]:
    """Return those at exactly this point; or else those asked for as it; or else rounded to it.

    A candidate, or a point that the ledger has elsewhere, is not taken for a rounding.
    """
    problem, space = ledger.problem, ledger.problem.space
    if exact := _exactly(space, values, among):
        return exact
    u = space.encode(values)
    if _is_candidate(problem, u) or _exactly(space, values, list(ledger.evaluations.values())):
        return []
    gaps = distances(space, np.array([e.u for e in among]), u)
    moved = [e for e in among if e.asked is not None and is_near(space, values, e.asked)]
    close = (among[k] for k in np.flatnonzero(gaps <= max(coarsest, NEAR)).tolist())
    rounded = [e for e in close if is_rounding(problem, values, e.values, coarsest)]
    return moved + [e for e in rounded if e not in moved]


def shown(space: Space, values: Values) -> str:
    """Return a point for a message, with all the digits that are needed to name it again."""
    return repr(space.present(values) if space.named else list(values))


def nearest(space: Space, values: Values, among: Sequence[Evaluation], numbered: bool) -> str:
    """Return lines that show the nearest of some points, with their rows if `numbered`."""
    gaps = distances(space, np.array([e.u for e in among]), space.encode(values))
    lines = ""
    for k in np.argsort(gaps, kind="stable")[:5]:
        e = among[k]
        outcome = f" gave {e.status if e.y is None else e.y.tolist()}" if e.finished else ""
        lines += f"\n  {f'row {k}: ' if numbered else ''}{shown(space, e.values)}{outcome}"
    return f". The nearest:{lines}" if lines else ": there are none"
