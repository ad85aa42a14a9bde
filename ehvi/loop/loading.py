"""Reading a store without running its campaign."""

import os
from typing import Any

from ..campaign.store import read
from ..model.data import Observations
from ..model.predictor import Predictor
from ..model.settings import Settings
from .result import Result


def load(store: str | os.PathLike[str], *, model: Any = None) -> Result:
    """Return the result that a store holds. The campaign may still be running.

    Args:
        store: The file.
        model: As for `Optimizer`. By default the campaign's; but a store keeps only the name of a
            model of your own.
    """
    ledger = read(store)
    problem, evaluations = ledger.problem, list(ledger.evaluations.values())
    settings = Settings.restored(problem.settings).changed(model=model)
    data = Observations.gather(problem, evaluations)
    return Result(problem, evaluations, Predictor(problem, settings, data))
