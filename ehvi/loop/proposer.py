"""Choosing the next point: one pass through the loop of the paper's Algorithm 1."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI, POI
from ..search.domain import Domain
from .acquisition import Acquisition, Term, affordable_boxes, feasibility, success
from .design import RANDOM_TRIES, latin_hypercube, spread_out
from .front import damp_outliers, default_ref, floors, on_front
from .models import Models, one_blas_thread, predict
from .record import Data
from .settings import Settings
from .space import Space, Values

_SAME = 1e-9  # real variables this close, in the unit cube, count as equal


class SpaceExhausted(RuntimeError):
    """No point is left to propose: all are evaluated, pending, or break a known constraint."""


class Proposer:
    """Proposes from the data alone, so a resumed campaign needs no other state."""

    def __init__(
        self, space: Space, settings: Settings, seed: int, known: Callable[[Any], Any] | None
    ) -> None:
        self._space, self._settings, self._seed, self._known = space, settings, seed, known
        self._models = Models(space, settings)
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

    def propose(self, data: Data, ref: Array | None) -> Values:
        """Return the best point that is allowed and new. `ref` is minimised."""
        taken = np.vstack([data.finished, data.pending])
        barred = data.pending if self._settings.noisy else taken
        tolerance = np.where(self._space.cells > 0, 0, _SAME)
        for u in self._candidates(data, ref, taken):
            values = self._space.decode(u)
            repeated = (np.abs(barred - self._space.encode(values)) <= tolerance).all(axis=1).any()
            if not repeated and self._allows(u):
                return values
        if self._known and self._space.size > 10 * RANDOM_TRIES:
            raise SpaceExhausted(f"none of {RANDOM_TRIES:,} random points keeps known_constraints")
        raise SpaceExhausted("the space is used up: every allowed point is evaluated or pending")

    def _candidates(self, data: Data, ref: Array | None, taken: Array) -> Iterator[Array]:
        """Yield points from the most wanted down."""
        rng = np.random.default_rng([self._seed, len(taken)])
        if len(taken) < len(self._design):
            yield self._design[len(taken)]
        elif len(data.U) > 1:
            name = "bipop" if self._settings.search == "cma" else "multistart"
            search = import_module(f"ehvi.search.{name}")  # importing cma takes a second
            with one_blas_thread():
                score, good = self._acquisition(data, ref, len(taken))
                U, values = search.maximise(score, self._domain, rng, good)
            order = np.argsort(-values, kind="stable")
            yield from U[order[values[order] > -np.inf]]
        yield from spread_out(self._space, taken, rng)

    def _acquisition(self, data: Data, ref: Array | None, step: int) -> tuple[Acquisition, Array]:
        """Return the score, and the evaluated points round which to look."""
        settings = self._settings
        Y, feasible = self._models.believed(data)
        best = on_front(Y, feasible)
        front = Y[best]
        ref = default_ref(Y, front) if ref is None else ref
        good = data.U[best] if best.any() else data.U[np.argsort(data.C.max(axis=1))[:5]]
        floor = None
        if not (settings.plain or settings.noisy):
            data = replace(data, Y=damp_outliers(Y, front, ref))
            floor = floors(data.Y, ref)
        objectives = self._models.objectives(data)
        limits, failure = self._models.constraints(data), self._models.failure(data)

        # A pending point is taken to have its predicted values, which repels the next one.
        if len(data.pending):
            expected = predict(objectives, data.pending)[0]
            if limits or failure:
                expected = expected[(predict(limits + failure, data.pending)[0] <= 0).all(axis=1)]
            front = np.vstack([front, expected])
            objectives = [model.believing(data.pending) for model in objectives]
            limits = [model.believing(data.pending) for model in limits]

        if settings.criterion == "poi":
            term = Term(objectives, affordable_boxes(front, np.full(len(ref), np.inf), None), POI)
        elif settings.plain or step % 2 == 0 or not len(front):
            term = Term(objectives, affordable_boxes(front, ref, floor), EHVI)
        else:
            # Plain EHVI favours the edges of the front, for values that may not be attainable.
            # So every second step fills the front in, and trusts the models more.
            ideal = front.min(axis=0)
            spans = best.sum() > len(ref) > 1 and (ideal < ref).all()
            boxes = affordable_boxes(front, ref, ideal if spans else None)
            term = Term(objectives, boxes, EHVI, spread=0.4)
        terms = [term, feasibility(limits)] if limits else [term]
        return Acquisition(terms + [success(model, data) for model in failure]), good
