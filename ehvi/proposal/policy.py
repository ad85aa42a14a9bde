"""Which score the search maximises at each step."""

from dataclasses import replace

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI, POI
from ..problem.problem import Problem
from .acquisition import Acquisition, Term, affordable_boxes, feasibility, success
from .data import Data
from .front import damp_outliers, default_ref, floors, on_front
from .models import Models, predict
from .settings import Settings


class Policy:
    """Turns the data into a score, through models that it keeps from step to step."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._models = Models(problem, settings)

    def acquisition(self, data: Data, step: int) -> tuple[Acquisition, Array]:
        """Return the score, and the evaluated points round which to look."""
        settings, ref = self._settings, self._problem.outputs.minimised_ref
        Y, feasible = self._models.believed(data)
        best = on_front(Y, feasible)
        front = Y[best]
        ref = default_ref(Y, front) if ref is None else ref
        good = data.U[best] if best.any() else data.U[np.argsort(data.C.max(axis=1))[:5]]
        floor = None
        if not (settings.plain or self._problem.noisy):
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
