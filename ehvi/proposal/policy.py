"""Which score the search maximises at each step."""

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI, POI, Boxes
from ..model.data import Observations
from ..model.fitted import FittedModels, ModelFitter
from ..model.settings import Settings
from ..problem.problem import Problem
from . import aims, probes, scenarios
from .acquisition import Acquisition, ConstrainedLogEHVI, LogProbSuccess, Term
from .aims import FrontState

SUCCESS_SPREAD = 0.5


class Policy:
    """Turns the data into a score, through models that it keeps from step to step."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._settings, self._fitter = settings, ModelFitter(problem, settings)
        self._free = np.equal(problem.space.levels, 0) & ~problem.space.fixed

    def acquisition(self, data: Observations, step: int) -> tuple[Acquisition, Array]:
        """Return the score, and the evaluated points round which to look."""
        settings, models = self._settings, self._fitter.fit(data)
        state = FrontState.of(models)
        success: list[Term] = (
            [LogProbSuccess(*models.failure, SUCCESS_SPREAD)] if models.failure else []
        )
        tuned = models.posterior.can_sample and not settings.plain
        noise = tuned and bool(models.noisy.any())
        variables = int(self._free.sum()) * noise
        if probes.taken(step, variables) < probes.taken(step + 1, variables):
            return self._probe(models, state, data.pending, step, success)

        ref, ideal, spread = aims.aim(state, settings, aims.fills(step) and not noise)
        # Only the default's models can draw scenarios. The others believe their means.
        count = scenarios.SCENARIOS if tuned else 1
        rows = scenarios.open_rows(models, state.front, ref, noise)
        fantasies = scenarios.fantasize(models, rows, data.pending, ref, ideal, count, step)
        gain = ConstrainedLogEHVI(
            models, fantasies, POI if settings.criterion == "poi" else EHVI, spread
        )
        return Acquisition([gain, *success], bool(success or len(gain.limited))), state.good

    def _probe(
        self,
        models: FittedModels,
        state: FrontState,
        pending: Array,
        step: int,
        success: list[Term],
    ) -> tuple[Acquisition, Array]:
        posterior, d = models.posterior, models.d
        if len(pending):
            posterior = posterior.fantasize(
                pending, np.zeros((len(posterior.transforms), len(pending), 1))
            )[1]
        anywhere = Boxes.build(np.empty((0, d)), np.full(d, np.inf))
        allowed = ConstrainedLogEHVI(
            models, scenarios.Fantasies(models.posterior, anywhere), POI, 1
        )
        terms = [probes.Signal(posterior), *success, *[allowed][: len(allowed.limited)]]
        anchor = state.anchor(np.random.default_rng(step))
        return probes.Probe(terms, anchor, self._free), anchor[None]
