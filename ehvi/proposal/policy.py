"""Which score the search maximises at each step."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI, POI
from ..model.context import for_round
from ..model.data import Observations
from ..model.fitted import FittedModels
from ..model.fitter import ModelFitter
from ..model.settings import Settings
from ..problem.problem import Problem
from ..surrogate.protocol import believing
from . import aims, probes, scenarios
from .acquisition import Acquisition, ConstrainedLogEHVI, Term, feasibility, succeeding
from .aims import FrontState

SUCCESS_SPREAD = 0.5


class Step(NamedTuple):
    """A score, and the evaluated points round which to look for its maximum.

    `gain` is its criterion, or None for a probe. `success` has its term for failures, if any.
    """

    score: Acquisition
    good: Array
    models: FittedModels
    gain: ConstrainedLogEHVI | None
    success: list[Term]


class Policy:
    """Turns the data into a score, through models that it keeps from step to step."""

    def __init__(
        self, problem: Problem, settings: Settings, fitter: ModelFitter | None = None
    ) -> None:
        self._settings, self._roles = settings, problem.roles
        self.fitter = fitter or ModelFitter(problem, settings)
        self._free = np.equal(problem.space.levels, 0) & ~problem.space.fixed
        self._free[problem.roles.context] = False

    def step(
        self,
        data: Observations,
        number: int,
        given: Mapping[str, Any] | None = None,
        comparing: Sequence[int] = (),
        hurried: bool = False,
    ) -> Step:
        """Return the score of one step, at the context in `given`.

        While values of the variables `comparing` are compared, every step has the same criterion,
        and those values that no row has are in doubt.
        """
        settings, models = self._settings, self.fitter.fit(data)
        tuned = models.posterior.can_sample and not settings.plain
        variables = int(self._free.sum()) * (tuned and bool(models.noisy.any()) and not comparing)
        if self._roles:
            models = for_round(models, data.pending, given or {})
            data = replace(data, pending=models.data.pending)
        models = models.holding(given) if given else models
        models = models.doubting(comparing) if comparing else models
        state = FrontState.of(models)
        success = succeeding(models, SUCCESS_SPREAD)
        if probes.taken(number, variables) < probes.taken(number + 1, variables):
            return self._probe(models, state, data.pending, number, success)

        noise = tuned and bool(models.noisy.any())
        fill = aims.fills(number) and not (noise or comparing)
        ref, ideal, spread = aims.aim(state, settings, fill)
        # Models that cannot sample believe their means.
        count = scenarios.SCENARIOS if tuned else 1
        rows = scenarios.open_rows(models, state.front, ref, noise)
        if hurried and not len(rows):  # the Kriging believer, for pending points alone
            count = 1
        fantasies = scenarios.fantasize(models, rows, data.pending, ref, ideal, count, number)
        criterion = POI if settings.criterion == "poi" else EHVI
        gain = ConstrainedLogEHVI(models, fantasies, criterion, spread)
        score = Acquisition([gain, *success], bool(success or len(gain.limited)))
        return Step(score, state.good, models, gain, success)

    def _probe(
        self,
        models: FittedModels,
        state: FrontState,
        pending: Array,
        number: int,
        success: list[Term],
    ) -> Step:
        signal = probes.Signal(believing(models.posterior, pending))
        terms = [signal, *success, *feasibility(models)]
        anchor = state.anchor(np.random.default_rng(number))
        return Step(probes.Probe(terms, anchor, self._free), anchor[None], models, None, success)
