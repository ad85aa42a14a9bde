"""Choosing the next point: one pass through the loop of the paper's Algorithm 1."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..campaign.evaluation import Evaluation
from ..model.data import Observations
from ..model.fitted import one_blas_thread
from ..model.settings import Settings
from ..problem.geometry.region import MOST_LISTED
from ..problem.problem import Problem
from ..problem.space import Values
from ..search.domain import Domain
from .conditions import Conditions
from .design import RANDOM_TRIES, latin_hypercube, spread_out
from .policy import Policy
from .repeats import Repeats

_CHUNK = 1024  # points handled at once, which bounds the memory that a long list takes


class SpaceExhausted(RuntimeError):
    """No point is left to propose: all are evaluated, pending, or break a known constraint."""


def _chunks(rows: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK))


class Proposer:
    """Proposes from the data alone, so a resumed campaign needs no other state."""

    def __init__(self, problem: Problem, settings: Settings, seed: int) -> None:
        self.problem, self._settings, self._seed = problem, settings, seed
        self._region, self._space = region, space = problem.region, problem.space
        self._policy = Policy(problem, settings)
        self._domain = Domain(
            cells=np.where(space.fixed, 1, space.cells),
            unordered=np.array(space.levels) > 0,
            snap=region.feasible.settle if region.feasible else space.snap,
            allows=(lambda u: not region.excess(u)) if region.functions else None,
            spread=space.spread,
            constraints=region.feasible,
        )
        self._n_initial = settings.n_initial or min(2 * region.dimension + 2, 30)

    @cached_property
    def _design(self) -> Array:
        m = int((~self._space.fixed).sum())
        return self._space.filled(latin_hypercube(m, self._n_initial, self._seed))

    def propose(
        self, evaluations: Iterable[Evaluation], conditions: Conditions | None = None
    ) -> Values:
        """Return the best point that is allowed and new. `conditions` are for a plain box."""
        data, region = Observations.gather(self.problem, evaluations), self._region
        repeats, spare, refused = Repeats(self.problem, data), None, False
        with one_blas_thread():
            for batch in self._candidates(data, conditions):
                for U in _chunks(batch if conditions is None else conditions.settle(batch)):
                    U = U[~repeats.barred(U)]
                    for u, unwelcome in zip(U, repeats.unwelcome(U), strict=True):
                        if unwelcome and spare is not None:
                            continue
                        if region.excess(u):
                            refused = True
                        elif not repeats.nearly_barred(u):
                            if not unwelcome:
                                return region.values(u)
                            spare = u
        if spare is not None:
            return region.values(spare)
        raise SpaceExhausted(self._why_none(refused))

    def _why_none(self, refused: bool) -> str:
        unlisted = self._region.listed is None and self._space.size > MOST_LISTED
        if refused and unlisted:
            return (
                f"none of {RANDOM_TRIES:,} random points keeps known_constraints; declare a sum or "
                "a count by Linear or AtMost, or list the allowed points as candidates"
            )
        what = "candidate" if self._region.n_candidates else "point"
        message = f"the space is used up: every allowed {what} is evaluated or pending"
        return message + ("; known_constraints refuse the others" if refused else "")

    def _design_index(self, data: Observations, taken: Array) -> int:
        """Count the points that take the place of the initial design.

        Old results do not if all lie outside the present region, since they say little about it.
        """
        inside = self._space.contains(taken) & self._region.keeps(taken)
        inside[: len(data.finished)][data.succeeded] = data.inside
        count = int(inside.sum())
        if not inside[len(taken) - count :].all():
            count = len(taken)
        return max(count, len(data.asked)) + len(data.cancelled)

    def _candidates(self, data: Observations, conditions: Conditions | None) -> Iterator[Array]:
        """Yield batches of points, from the most wanted down."""
        region, taken = self._region, np.vstack([data.finished, data.pending])
        step = len(taken) + len(data.cancelled)
        rng = np.random.default_rng([self._seed, step])
        if (index := self._design_index(data, taken)) < self._n_initial:
            if region.is_box and region.dimension:
                yield self._design[[index]]
            taken = taken[self._space.contains(taken) & region.keeps(taken)]
        elif len(data.U) > 1:
            whole, good = self._policy.acquisition(data, step)
            score = whole if conditions is None else conditions.scoring(whole)
            if (U := region.listed) is not None:
                values = np.concatenate([*map(score, _chunks(U))])
            else:
                name = "bipop" if self._settings.search == "cma" else "multistart"
                search = import_module(f"ehvi.search.{name}")  # importing cma takes a second
                U, values = search.maximise(score, self._domain, rng, good)
            order = np.argsort(-values, kind="stable")
            yield from (U[rows] for rows in _chunks(order[values[order] > -np.inf]))
        yield from spread_out(region, self._domain, np.vstack([taken, data.cancelled]), rng)
