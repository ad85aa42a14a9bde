"""What the front may be, where noise, pending points or missing results leave it open.

A scenario draws the true results at those points from the models. It has a front of its own, and
its own prediction for each candidate, so a candidate gains nothing by repeating a pending point.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import Array, Indices
from ..criteria.boxes import Boxes, ScenarioBoxes, TooManyBoxesError
from ..criteria.cells import Cells, Effort
from ..model.fitted import FittedModels
from ..model.front import dominated, on_front
from ..model.subset import scattered
from ..surrogate.protocol import MultiOutputPosterior, believing

SCENARIOS = 16
MAX_BOXES = 50_000  # beyond, an estimate is quicker
SCENARIO_BOXES = 30_000  # for all scenarios together: larger fronts get fewer
EFFORT = Effort(rtol=0.02, most_work=1e5)
MAX_OPEN_ROWS = 100
_MANY_PENDING = 100


class Fantasies(NamedTuple):
    """The models, given each scenario's draws, and the region that each leaves to be gained."""

    posterior: MultiOutputPosterior
    boxes: Boxes | ScenarioBoxes | Cells
    believed: Boxes | None = None  # beside several scenarios: what the means leave


def affordable_boxes(front: Array, ref: Array, ideal: Array | None) -> Boxes | Cells:
    """Partition the front, or prepare to estimate its criteria if it needs more than MAX_BOXES."""
    if boxes := Boxes.if_few(front, ref, ideal, MAX_BOXES):
        return boxes
    work = EFFORT.most_work * max(1, front.size / 1000)  # a large front takes more
    return Cells.build(front[None], ref, ideal, EFFORT._replace(most_work=work))


def normals(rng: np.random.Generator, shape: tuple[int, ...], count: int) -> Array:
    """Return `count` draws, an even number: one from each stratum, in pairs of opposite sign."""
    half = count // 2
    strata = rng.permuted(np.broadcast_to(np.arange(half), (*shape, half)), axis=-1)
    z = ndtri((strata + rng.uniform(1e-3, 1, strata.shape)) / count)
    z *= rng.choice([-1, 1], z.shape)
    return np.concatenate([z, -z], axis=-1)


def open_rows(models: FittedModels, front: Array, ref: Array, noise: bool) -> Indices:
    """Return the rows whose results are in doubt, and may be on the front: the likeliest first."""
    data, outputs = models.data, models.outputs
    rows = np.flatnonzero(models.counted & (~data.complete | noise))
    if len(rows) > 20 * MAX_OPEN_ROWS:
        likely = rows[
            on_front(
                outputs.minimised(models.results[rows]), outputs.feasible(models.results[rows])
            )
        ]
        rows = np.union1d(scattered(likely, 18 * MAX_OPEN_ROWS), rows[-2 * MAX_OPEN_ROWS :])
    if not len(rows):
        return rows
    mean, std = models.posterior.predict(data.U[rows])
    sure, chosen = models.measured[rows] & ~models.noisy, []
    for reach in (0.01, 1, 2.5):  # in deviations
        ends = [models.untransform(mean[:, 0] + side * reach * std) for side in (-1, 1)]
        low, high = np.sort(np.where(sure, data.results[rows], ends), axis=0)
        hopes = np.minimum(outputs.minimised(low), outputs.minimised(high))
        hopes[(low[:, : models.d] < outputs.targets) & (outputs.targets < high[:, : models.d])] = 0
        hopeful = ((low <= models.binding[1]) & (high >= models.binding[0])).all(axis=1)
        hopeful &= (hopes < ref).all(axis=1) & ~dominated(hopes, front)
        chosen += rows[hopeful][::-1].tolist()
    return np.array(list(dict.fromkeys(chosen))[:MAX_OPEN_ROWS], dtype=np.intp)


def fantasize(
    models: FittedModels,
    rows: Indices,
    pending: Array,
    ref: Array,
    ideal: Array | None,
    count: int,
    seed: int,
) -> Fantasies:
    """Draw the results of `rows` and at `pending` in `count` scenarios, or fewer if that is dear.

    A single scenario takes the models' means for the truth.
    """
    data, outputs, problem = models.data, models.outputs, models.problem
    settled = models.counted & outputs.feasible(models.results)
    settled[rows] = False
    Y = outputs.minimised(models.results)
    front = Y[on_front(Y, settled)]
    U = np.vstack([data.U[rows], pending])
    if not len(U):
        return Fantasies(models.posterior, affordable_boxes(front, ref, ideal))

    sure = np.full((len(U), len(models.noisy)), np.nan)
    sure[: len(rows)] = np.where(models.noisy, np.nan, data.results[rows])
    if problem.known.any() and len(pending):
        sure[len(rows) :, np.flatnonzero(problem.known)] = problem.known_values(pending)

    def fronts(gaussians: Array) -> Array:
        results = np.where(np.isnan(sure), models.untransform(gaussians.swapaxes(0, 1)), sure)
        feasible = ((models.binding[0] <= results) & (models.binding[1] >= results)).all(
            axis=2, keepdims=True
        )
        drawn = np.where(feasible, outputs.minimised(results), np.inf)
        return np.hstack([np.broadcast_to(front, (len(results), *front.shape)), drawn])

    shape = (int(models.modelled.sum()), len(U))
    boxes = affordable_boxes(fronts(models.posterior.mean(U)[:, None])[0], ref, ideal)
    if isinstance(boxes, Boxes) and len(pending) <= _MANY_PENDING:
        limit = max(1, count // SCENARIOS) * SCENARIO_BOXES
        if (count := min(count, limit // (len(boxes.ends) or 1))) >= 4:
            draws = normals(np.random.default_rng(seed), shape, count)
            gaussians, posterior = models.posterior.fantasize(U, draws)
            with suppress(TooManyBoxesError):
                drawn = ScenarioBoxes.build(fronts(gaussians), ref, ideal, 8 * limit)
                return Fantasies(posterior, drawn, boxes)
    return Fantasies(believing(models.posterior, U), boxes)
