"""Which score the search maximises at each step."""

from .._arrays import Array
from ..criteria.boxes import EHVI, POI
from ..problem.problem import Problem
from . import scenarios
from .acquisition import Acquisition, Gain, Success
from .aims import Standing, aim
from .data import Data
from .models import Models
from .settings import Settings

SUCCESS_SPREAD = 0.5
BELIEVE = True


class Policy:
    """Turns the data into a score, through models that it keeps from step to step."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._settings, self._models = settings, Models(problem, settings)

    def acquisition(self, data: Data, step: int) -> tuple[Acquisition, Array]:
        """Return the score, and the evaluated points round which to look."""
        settings, belief = self._settings, self._models.belief(data)
        standing = Standing.of(belief)
        ref, ideal, spread, fills = aim(standing, settings, step)
        # Only the default's models can draw scenarios. The others believe their means.
        count = scenarios.SCENARIOS if belief.panel.draws and not settings.plain else 1
        rows = scenarios.open_rows(belief, standing.front, ref, noise=count > 1 and not (fills and BELIEVE))
        outlook = scenarios.outlook(belief, rows, data.pending, ref, ideal, count, step)
        gain = Gain(belief, outlook, POI if settings.criterion == "poi" else EHVI, spread)
        success = Success(*belief.failure, SUCCESS_SPREAD) if belief.failure else None
        return Acquisition(gain, success), standing.good
