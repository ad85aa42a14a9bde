"""Model selection for one output as its data grow: its transform, and its hyperparameters."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..._arrays import Array
from ..data import TrainingData
from ..minimisers import descend, simplex
from ..transforms import BoxCox, TransformKind
from .features import Layout
from .hyperparameters import FEW_ROWS, MARGIN, Slices
from .likelihood import NegLogPosterior
from .posterior import ExactGP

MAX_FIT_ROWS = 300
REFIT, RESTART = 1.1, 1.5  # the growth of the data after which each is due
WARM, COLD = 20, 50  # calls of the likelihood, for a fit that goes on and for a fresh one
_LOSS = attrgetter("loss")
FLAT = 0.005  # a step that gains less log likelihood ends a fit


class Fit(NamedTuple):
    """A posterior mode. Its margin is in multiples of `unit`."""

    loss: float
    shape: TransformKind
    theta: Array
    unit: float

    def theta_for(self, unit: float, at: Slices) -> Array:
        """Return the hyperparameters with the same margin, in another unit."""
        theta = self.theta.copy()
        margin = theta[at.margin] + np.log(self.unit) - np.log(unit)
        if self.shape.kind != "identity":
            theta[at.margin] = min(max(margin, MARGIN.lower), MARGIN.upper)
        return theta


class Selector:
    """Refits from the last hyperparameters, and now and then afresh and with another transform."""

    def __init__(self, layout: Layout, fit: str, refit_every: int | None = None) -> None:
        self._layout, self._fit, self._refit_every = layout, fit, refit_every
        self._choice: Fit | None = None
        self._model: ExactGP | None = None
        self._fitted = self._restarted = 0  # the number of rows told when that last happened

    def update(self, sample: TrainingData, told: int) -> ExactGP:
        """Return the model of a sample, which was chosen from `told` rows."""
        old = self._model
        if not sample.varies:
            self._choice, shape, theta = (None, TransformKind(), np.zeros(self._layout.at.size))
        else:
            if old is None or not _continues(old.sample, sample, told):
                self._choice = None
            step = self._refit_every or (REFIT - 1) * self._fitted
            if self._choice is None or told - self._fitted >= step:
                self._choice = self._refit(_thinned(sample), told)
            shape = self._choice.shape
            theta = self._choice.theta_for(
                BoxCox(shape, sample.y, sample.reach).unit, self._layout.at
            )
        self._model = ExactGP(self._layout, sample, shape, theta)
        return self._model

    def _refit(self, sample: TrainingData, told: int) -> Fit:
        at = self._layout.at
        objective = {shape: NegLogPosterior(self._layout, sample, shape) for shape in sample.shapes}
        objective = {shape: each for shape, each in objective.items() if each.resolves}

        def fit(shape: TransformKind, start: Array, calls: int, alike: bool = False) -> Fit:
            free = at.shared if alike else slice(None)
            theta, loss = _minimise(objective[shape], start, self._fit, calls, free)
            return Fit(loss + _handicap(shape, rows), shape, theta, objective[shape].box_cox.unit)

        def ranked(theta: Array) -> list[TransformKind]:
            return sorted(
                objective, key=lambda s: objective[s](theta, False)[0] + _handicap(s, rows)
            )

        last, start, self._fitted = self._choice, next(iter(objective.values())).prior.start, told
        fits, rows = [], len(sample.y)
        if last is not None and last.shape in objective:
            warm = last.theta_for(objective[last.shape].box_cox.unit, at)
            fits.append(fit(last.shape, warm, WARM))
            if told < RESTART * self._restarted:
                return fits[0]
        self._restarted = told
        fits += [fit(shape, start, COLD) for shape in ranked(start)[: 1 if fits else None]]
        best = min(fits, key=_LOSS)
        # Lengthscales and warps can mimic a term, so one fit treats the variables alike at first.
        alike = fit(best.shape, start, WARM, alike=True).theta
        best = min(best, fit(best.shape, alike, COLD), key=_LOSS)
        theta = best.theta.copy()
        theta[at.margin] = start[at.margin]
        rivals = [shape for shape in ranked(theta) if shape != best.shape][:1]
        return min([best, *(fit(shape, theta, WARM) for shape in rivals)], key=_LOSS)


def _handicap(shape: TransformKind, rows: int) -> float:
    """Return the log likelihood that a transform must gain: more for a long tail of good values."""
    return 0 if shape.kind == "identity" else 1 if shape.sign > 0 else 3 * (1 + FEW_ROWS / rows)


def _minimise(
    objective: NegLogPosterior, start: Array, fit: str, calls: int, free: slice
) -> tuple[Array, float]:
    """Return the hyperparameters and their loss. Only the last ones, `free`, move."""
    prior = objective.prior
    start = start.clip(prior.lower, prior.upper)
    steps, lower, upper = prior.deviations[free], prior.lower[free], prior.upper[free]

    def whole(part: Array) -> Array:
        return np.concatenate([start[: len(start) - len(part)], part])

    def scaled(x: Array) -> tuple[float, Array]:
        loss, gradient = objective(whole(x * steps))
        return loss, gradient[free] * steps

    if fit != "gradient":
        part, loss = simplex(lambda p: objective(whole(p), False)[0], start[free], lower, upper)
        return whole(part), loss
    x, loss = descend(scaled, start[free] / steps, lower / steps, upper / steps, FLAT, calls)
    return whole(x * steps), loss


def _continues(old: TrainingData, new: TrainingData, told: int) -> bool:
    """Say whether the old hyperparameters still apply: values and noise are of the same kind."""
    kinds = [(s.noisy, s.guessed, np.isnan(s.std).all()) for s in (old, new)]
    if kinds[0] != kinds[1] or not old.varies or np.ptp(new.y / 8) > np.ptp(old.y / 2):
        return False
    return new.guessed or told > len(new.y) or set(new.y.tolist()).issuperset(old.y.tolist())


def _thinned(sample: TrainingData) -> TrainingData:
    """Return at most MAX_FIT_ROWS rows, evenly through the campaign, and the two extremes."""
    n, y = len(sample.y), sample.y
    if n <= MAX_FIT_ROWS:
        return sample
    even = np.linspace(0, n - 1, MAX_FIT_ROWS).astype(int)
    return sample.rows(np.unique([y.argmin(), y.argmax(), *even]))
