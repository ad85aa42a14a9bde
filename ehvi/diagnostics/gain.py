"""What the next experiments are expected to add to the front."""

import numpy as np

from .._arrays import Array
from ..criteria.boxes import EHVI
from ..model.fitted import one_blas_thread
from ..model.predictor import Predictor
from ..proposal.acquisition import Acquisition, ConstrainedLogEHVI, LogProbSuccess
from ..proposal.aims import FrontState
from ..proposal.scenarios import fantasize

_GAIN_SCENARIOS = 128


def expected_gain(predictor: Predictor, U: Array, ref: Array | None = None) -> float:
    """Return the hypervolume that the batch U is expected to add to the believed front.

    It is the sum of each point's EHVI beyond the pending and earlier ones, times its chances
    of keeping the limits and of success. `ref` is minimised; by default it is the search's.
    """
    models, total = predictor.fitted(), 0.0
    with one_blas_thread():
        ref = FrontState.of(models).ref if ref is None else ref
        success = [LogProbSuccess(*models.failure, 1)] if models.failure else []
        count = _GAIN_SCENARIOS if models.posterior.can_sample else 1
        for i in range(len(U)):
            pending = np.vstack([predictor.data.pending, U[:i]])
            ahead = fantasize(models, np.empty(0, dtype=np.intp), pending, ref, None, count, i)
            score = Acquisition(
                [ConstrainedLogEHVI(models, ahead, EHVI, 1), *success], has_cliffs=False
            )
            total += np.exp(score(U[i : i + 1])[0])
    return float(total)
