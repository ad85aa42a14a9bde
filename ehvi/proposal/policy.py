"""Which score the search maximises at each step."""

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI, POI, Boxes
from ..problem.problem import Problem
from . import aims, probes, scenarios
from .acquisition import Acquisition, Gain, Success, Term
from .aims import Standing
from .data import Data
from .models import Belief, Models
from .settings import Settings

SUCCESS_SPREAD = 0.5


class Policy:
    """Turns the data into a score, through models that it keeps from step to step."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._settings, self._models = settings, Models(problem, settings)
        self._free = np.equal(problem.space.levels, 0) & ~problem.space.fixed

    def acquisition(self, data: Data, step: int) -> tuple[Acquisition, Array]:
        """Return the score, and the evaluated points round which to look."""
        settings, belief = self._settings, self._models.belief(data)
        standing = Standing.of(belief)
        success: list[Term] = [Success(*belief.failure, SUCCESS_SPREAD)] if belief.failure else []
        tuned = belief.panel.draws and not settings.plain
        noise = tuned and bool(belief.noisy.any())
        variables = int(self._free.sum()) * noise
        if probes.taken(step, variables) < probes.taken(step + 1, variables):
            return self._probe(belief, standing, data.pending, step, success)

        ref, ideal, spread = aims.aim(standing, settings, aims.fills(step) and not noise)
        # Only the default's models can draw scenarios. The others believe their means.
        count = scenarios.SCENARIOS if tuned else 1
        rows = scenarios.open_rows(belief, standing.front, ref, noise)
        outlook = scenarios.outlook(belief, rows, data.pending, ref, ideal, count, step)
        gain = Gain(belief, outlook, POI if settings.criterion == "poi" else EHVI, spread)
        return Acquisition([gain, *success], bool(success or len(gain.limited))), standing.good

    def _probe(
        self, belief: Belief, standing: Standing, pending: Array, step: int, success: list[Term]
    ) -> tuple[Acquisition, Array]:
        panel, d = belief.panel, belief.d
        if len(pending):
            panel = panel.drawn(pending, np.zeros((len(panel.scales), len(pending), 1)))[1]
        anywhere = Boxes.build(np.empty((0, d)), np.full(d, np.inf))
        allowed = Gain(belief, scenarios.Outlook(belief.panel, anywhere), POI, 1)
        terms = [probes.Signal(panel), *success, *[allowed][: len(allowed.limited)]]
        anchor = standing.anchor(np.random.default_rng(step))
        return probes.Probe(terms, anchor, self._free), anchor[None]
