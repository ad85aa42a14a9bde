"""What the front may be, where noise, pending points or missing results leave it open.

A scenario draws the true results at those points from the models. It has a front of its own, and
its own prediction for each candidate, so a candidate gains nothing by repeating a pending point.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import Array, Indices
from ..criteria.boxes import Boxes, ScenarioBoxes, TooManyBoxesError
from ..surrogate.family import Panel
from .front import dominated, on_front
from .models import Belief
from .subset import scattered

SCENARIOS = 16
MAX_BOXES = 200_000
SCENARIO_BOXES = 30_000  # for all scenarios together: larger fronts get fewer
MAX_OPEN_ROWS = 100
_MANY_PENDING = 100


class Outlook(NamedTuple):
    """The models, given each scenario's draws, and the region that each leaves to be gained."""

    panel: Panel
    boxes: Boxes | ScenarioBoxes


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
            front = front[(front < ref).all(axis=1)]
            best, width = front.min(axis=0), np.ptp(front, axis=0) / max(steps, 0.5)
            coarse = best + width * np.floor((front - best) / np.where(width > 0, width, 1))


def normals(rng: np.random.Generator, shape: tuple[int, ...], count: int) -> Array:
    """Return `count` draws, an even number: one from each stratum, in pairs of opposite sign."""
    half = count // 2
    strata = rng.permuted(np.broadcast_to(np.arange(half), (*shape, half)), axis=-1)
    z = ndtri((strata + rng.uniform(1e-3, 1, strata.shape)) / count)
    z *= rng.choice([-1, 1], z.shape)
    return np.concatenate([z, -z], axis=-1)


def open_rows(belief: Belief, front: Array, ref: Array, noise: bool) -> Indices:
    """Return the rows whose results are in doubt, and may be on the front: the likeliest first."""
    data, outputs = belief.data, belief.outputs
    rows = np.flatnonzero(belief.counted & (~data.complete | noise))
    if len(rows) > 20 * MAX_OPEN_ROWS:
        likely = rows[on_front(outputs.minimised(belief.W[rows]), outputs.feasible(belief.W[rows]))]
        rows = np.union1d(scattered(likely, 18 * MAX_OPEN_ROWS), rows[-2 * MAX_OPEN_ROWS :])
    if not len(rows):
        return rows
    mean, std = belief.panel.predict(data.U[rows])
    sure, chosen = belief.measured[rows] & ~belief.noisy, []
    for reach in (0.01, 1, 2.5):  # in deviations
        ends = [belief.results(mean[:, 0] + side * reach * std) for side in (-1, 1)]
        low, high = np.sort(np.where(sure, data.W[rows], ends), axis=0)
        hopes = np.minimum(outputs.minimised(low), outputs.minimised(high))
        hopes[(low[:, : belief.d] < outputs.targets) & (outputs.targets < high[:, : belief.d])] = 0
        hopeful = ((low <= belief.binding[1]) & (high >= belief.binding[0])).all(axis=1)
        hopeful &= (hopes < ref).all(axis=1) & ~dominated(hopes, front)
        chosen += rows[hopeful][::-1].tolist()
    return np.array(list(dict.fromkeys(chosen))[:MAX_OPEN_ROWS], dtype=np.intp)


def outlook(
    belief: Belief,
    rows: Indices,
    pending: Array,
    ref: Array,
    ideal: Array | None,
    count: int,
    seed: int,
) -> Outlook:
    """Draw the results of `rows` and at `pending` in `count` scenarios, or fewer if that is dear.

    A single scenario takes the models' means for the truth.
    """
    data, outputs, problem = belief.data, belief.outputs, belief.problem
    settled = belief.counted & outputs.feasible(belief.W)
    settled[rows] = False
    Y = outputs.minimised(belief.W)
    front = Y[on_front(Y, settled)]
    U = np.vstack([data.U[rows], pending])
    if not len(U):
        return Outlook(belief.panel, affordable_boxes(front, ref, ideal))

    sure = np.full((len(U), len(belief.noisy)), np.nan)
    sure[: len(rows)] = np.where(belief.noisy, np.nan, data.W[rows])
    if problem.known.any() and len(pending):
        sure[len(rows) :, np.flatnonzero(problem.known)] = problem.known_values(pending)

    def fronts(gaussians: Array) -> Array:
        W = np.where(np.isnan(sure), belief.results(gaussians.swapaxes(0, 1)), sure)
        feasible = ((belief.binding[0] <= W) & (belief.binding[1] >= W)).all(axis=2, keepdims=True)
        drawn = np.where(feasible, outputs.minimised(W), np.inf)
        return np.hstack([np.broadcast_to(front, (len(W), *front.shape)), drawn])

    shape = (int(belief.modelled.sum()), len(U))
    boxes = affordable_boxes(fronts(belief.panel.mean(U)[:, None])[0], ref, ideal)
    count = min(count, max(1, count // SCENARIOS) * SCENARIO_BOXES // (len(boxes.ends) or 1))
    if count >= 4 and len(pending) <= _MANY_PENDING:
        gaussians, panel = belief.panel.drawn(U, normals(np.random.default_rng(seed), shape, count))
        try:
            return Outlook(panel, ScenarioBoxes.build(fronts(gaussians), ref, ideal, 8 * MAX_BOXES))
        except TooManyBoxesError:
            pass
    return Outlook(belief.panel.drawn(U, np.zeros((*shape, 1)))[1], boxes)
