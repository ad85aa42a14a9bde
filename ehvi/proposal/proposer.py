"""Choosing the next point: one pass through the loop of the paper's Algorithm 1."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from importlib import import_module

import numpy as np

from .._arrays import Array
from ..campaign.evaluation import Evaluation
from ..problem.problem import Problem
from ..problem.space import Values
from ..search.domain import Domain
from .data import Data
from .design import RANDOM_TRIES, latin_hypercube, spread_out
from .models import one_blas_thread
from .policy import Policy
from .settings import Settings

_SAME = 1e-9  # real variables this close, in the unit cube, count as equal


class SpaceExhausted(RuntimeError):
    """No point is left to propose: all are evaluated, pending, or break a known constraint."""


class Proposer:
    """Proposes from the data alone, so a resumed campaign needs no other state."""

    def __init__(self, problem: Problem, settings: Settings, seed: int) -> None:
        self.problem, self._settings, self._seed = problem, settings, seed
        self._space = space = problem.space
        self._known = known = next(iter(problem.region.functions), None)
        self._policy = Policy(problem, settings)
        unordered = np.array(space.levels) > 0
        self._domain = Domain(space.cells, unordered, space.snap, self._allows if known else None)

    def _allows(self, u: Array) -> bool:
        if self._known is None:
            return True
        answer = self._known(self._space.present(self._space.decode(u)))
        parts = answer if isinstance(answer, list | tuple) else [answer]
        arrays = [np.asarray(part) for part in parts]
        if any(array.dtype.kind not in "biuf" for array in arrays):
            raise ValueError(f"known_constraints must return bools or numbers, not {answer!r}")
        return all((array if array.dtype == bool else array <= 0).all() for array in arrays)

    @cached_property
    def _design(self) -> Array:
        m = len(self._space.names)
        count = self._settings.n_initial or min(2 * m + 2, 30)
        return self._space.snap(latin_hypercube(m, count, self._seed))

    def propose(self, evaluations: Iterable[Evaluation]) -> Values:
        """Return the best point that is allowed and new."""
        data = Data.gather(self.problem, evaluations)
        taken = np.vstack([data.finished, data.pending])
        barred = data.pending if self.problem.noisy else taken
        tolerance = np.where(self._space.cells > 0, 0, _SAME)
        for u in self._candidates(data, taken):
            values = self._space.decode(u)
            repeated = (np.abs(barred - self._space.encode(values)) <= tolerance).all(axis=1).any()
            if not repeated and self._allows(u):
                return values
        if self._known and self._space.size > 10 * RANDOM_TRIES:
            raise SpaceExhausted(f"none of {RANDOM_TRIES:,} random points keeps known_constraints")
        raise SpaceExhausted("the space is used up: every allowed point is evaluated or pending")

    def _candidates(self, data: Data, taken: Array) -> Iterator[Array]:
        """Yield points from the most wanted down."""
        rng = np.random.default_rng([self._seed, len(taken)])
        if len(taken) < len(self._design):
            yield self._design[len(taken)]
        elif len(data.U) > 1:
            name = "bipop" if self._settings.search == "cma" else "multistart"
            search = import_module(f"ehvi.search.{name}")  # importing cma takes a second
            with one_blas_thread():
                score, good = self._policy.acquisition(data, len(taken))
                U, values = search.maximise(score, self._domain, rng, good)
            order = np.argsort(-values, kind="stable")
            yield from U[order[values[order] > -np.inf]]
        yield from spread_out(self._space, taken, rng)
