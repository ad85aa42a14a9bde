"""The score that the search maximises: log EHVI or log PoI, plus the log chance of feasibility."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays import Array
from ..criteria.boxes import POI, Boxes, TooManyBoxesError
from ..surrogate.posterior import Posterior
from .data import Data
from .models import predict

MAX_BOXES = 200_000


@dataclass(frozen=True)
class Term:
    """The logarithm of a criterion of some models' predictions. `spread` scales their std."""

    models: Sequence[Posterior]
    boxes: Boxes
    criterion: int
    spread: float = 1.0


def feasibility(models: Sequence[Posterior]) -> Term:
    """Return the chance that no model's value is above zero: the PoI of a single box."""
    k = len(models)
    return Term(models, Boxes.build(np.empty((0, k)), np.full(k, np.finfo(float).tiny)), POI)


def success(model: Posterior, data: Data) -> Term:
    """Return the chance that an evaluation succeeds, from the model that is high at failures.

    The line is drawn nearer to the successes, and sharply. Nothing is ever gained where f fails,
    so the criterion stays high there, and even a small chance would draw the search back.
    """
    level = model.predict(data.finished)[0]
    line = 0.7 * level[data.succeeded].mean() + 0.3 * level[~data.succeeded].mean()
    return Term([model], Boxes.build(np.empty((0, 1)), np.array([line])), POI, spread=0.5)


def affordable_boxes(front: Array, ref: Array, ideal: Array | None) -> Boxes:
    """Partition the front, coarsened if it needs more than MAX_BOXES.

    Coarsening rounds towards better values, so an evaluated point never looks like an improvement.
    """
    coarse, steps = front, 64
    while True:
        try:
            return Boxes.build(coarse, ref, ideal, max_boxes=MAX_BOXES)
        except TooManyBoxesError:
            steps = steps * 2 // 3
            best, width = front.min(axis=0), np.ptp(front, axis=0) / max(steps, 0.5)
            coarse = best + width * np.floor((front - best) / np.where(width > 0, width, 1))


class Acquisition:
    """The criterion's term, and any of feasibility, as a function of points in the unit cube."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms, self.has_cliffs = terms, len(terms) > 1

    def __call__(self, U: Array) -> Array:
        """Return the scores."""
        total = np.zeros(len(U))
        for term in self._terms:
            mean, std = predict(term.models, U)
            total += term.boxes.score(term.criterion, mean, term.spread * std, log=True)[0]
        return total

    def with_gradient(self, U: Array) -> tuple[Array, Array]:
        """Return the scores and their gradients."""
        total, gradient = np.zeros(len(U)), np.zeros(U.shape)
        for term in self._terms:
            mean, std, d_mean, d_std = predict(term.models, U, grad=True)
            value, by_mean, by_std = term.boxes.score(
                term.criterion, mean, term.spread * std, log=True, grad=True
            )
            total += value
            gradient += np.einsum("kd,kdm->km", by_mean, d_mean)
            gradient += np.einsum("kd,kdm->km", term.spread * by_std, d_std)
        return total, gradient
