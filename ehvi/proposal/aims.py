"""Where a campaign stands, and which part of the objectives' space the next step aims at."""

from typing import NamedTuple, Self

import numpy as np

from .._arrays import Array, Mask
from ..model.fitted import FittedModels
from ..model.front import complete_ref, floors, on_front
from ..model.settings import Settings

FILL_SPREAD = 0.4
ONWARD = 0.3  # of the front's extent: how far it may run on, where no ref is given


class FrontState(NamedTuple):
    """The believed front and its limits, all minimised, and the points round which to look."""

    front: Array
    ref: Array
    floor: Array
    good: Array
    given: Mask  # where the user has set ref

    @classmethod
    def of(cls, models: FittedModels) -> Self:
        """Read it from the rows that count."""
        outputs, data, d = models.outputs, models.data, models.d
        Y = outputs.minimised(models.results)
        best = on_front(Y, models.counted & outputs.feasible(models.results))
        front, given = Y[best], outputs.minimised_ref
        given = np.full(d, np.nan) if given is None else given
        # An objective that has hardly been measured leaves the choice to the others.
        measured = models.measured[:, :d]
        binding = np.where(measured.sum(axis=0) > 1, given, np.nan)
        ref = complete_ref(binding, np.where(measured, Y, np.nan), models.counted, front)
        floor = np.full(d, -np.inf)
        for k in np.flatnonzero((models.modelled & ~models.noisy)[:d] & measured.any(axis=0)):
            inside = measured[:, k] & models.counted
            y = Y[inside if inside.sum() > 1 else measured[:, k], k, None]
            floor[k] = -np.inf if outputs.as_measured else floors(y, ref[k, None])[0]
        # What lies beyond a limit is no gain.
        floor = np.maximum(
            floor, np.where(np.isnan(outputs.targets), models.limits[0, :d], -np.inf)
        )
        floor = np.where(floor < ref, floor, -np.inf)
        good = data.U[best] if best.any() else data.U[_nearest_misses(models)]
        return cls(front, ref, floor, good, ~np.isnan(given))

    def anchor(self, rng: np.random.Generator) -> Array:
        """Return one of the good points: within `ref` if any is, and else the nearest to it."""
        if not len(self.front):
            return np.asarray(self.good[0])
        spans = np.ptp(self.front, axis=0)
        excess = (self.front - self.ref) / np.where(spans > 0, spans, 1)
        worst = np.maximum(excess.max(axis=1), 0)
        return np.asarray(rng.choice(self.good[worst == worst.min()]))


def _nearest_misses(models: FittedModels) -> np.ndarray:
    """Return the five rows that break their limits least, or if they tie, that rank best."""
    results, outputs = models.results, models.outputs
    excess = np.fmax.reduce(np.maximum(outputs.lower - results, results - outputs.upper), axis=1)
    ranks = outputs.minimised(results).argsort(axis=0).argsort(axis=0).sum(axis=1)
    return np.lexsort([ranks, np.maximum(excess, 0), models.penalised])[:5]


class Aim(NamedTuple):
    """Volume counts between `ideal` and `ref`. `spread` scales the predicted deviations."""

    ref: Array
    ideal: Array | None
    spread: float = 1.0


def fills(step: int) -> bool:
    """Say whether a step fills the front in, and trusts the models more.

    Plain EHVI favours the edges of the front, for values that may not be attainable.
    """
    return step % 2 == 1


def aim(state: FrontState, settings: Settings, fill: bool) -> Aim:
    """Return the aim of a step."""
    front, ref = state.front, state.ref
    if settings.criterion == "poi":
        return Aim(np.full(len(ref), np.inf), None)
    if settings.plain:
        return Aim(ref, None)
    if not len(front):
        return Aim(ref, state.floor)
    if not fill:
        onward = np.maximum(ref, front.max(axis=0) + ONWARD * np.ptp(front, axis=0))
        return Aim(np.where(state.given, ref, onward), state.floor)
    ideal = front.min(axis=0)
    spans = len(front) > len(ref) > 1 and (ideal < ref).all()
    return Aim(ref, ideal if spans else state.floor, FILL_SPREAD)
