"""The Kriging models of a campaign: one an objective, one a constraint, and one for failures."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from .._arrays import Array
from ..problem.problem import Problem
from ..surrogate.covariance import Covariance
from ..surrogate.learner import Learner
from ..surrogate.posterior import Posterior
from .data import Data
from .settings import Settings

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[Any]:
    """On matrices of this size BLAS threads cost time, and their number would change the run."""
    return _thread_pools().limit(limits=1, user_api="blas")


def predict(models: Sequence[Posterior], U: Array, grad: bool = False) -> list[Array]:
    """Return mean and std, (k, d), then their gradients, (k, d, m), if asked."""
    parts = zip(*(model.predict(U, grad) for model in models), strict=True)
    return [np.array(part).swapaxes(0, 1) for part in parts]


class Models:
    """Keeps each model's parameters and Cholesky factor from one step to the next."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._levels, self._noisy, self._settings = problem.space.levels, problem.noisy, settings
        self._learners: dict[tuple[str, int], Learner] = {}

    def _update(self, kind: str, U: Array, columns: Array, noisy: bool) -> list[Posterior]:
        settings = self._settings
        tuned = settings.model == "matern52"
        for k in range(columns.shape[1]):
            if (kind, k) not in self._learners:
                covariance = Covariance(
                    settings.model, self._levels, noisy=noisy, warped=tuned, prior=tuned
                )
                self._learners[kind, k] = Learner(covariance, settings.fit, settings.refit_every)
        return [self._learners[kind, k].update(U, y) for k, y in enumerate(columns.T)]

    def objectives(self, data: Data) -> list[Posterior]:
        """Return the models of the objectives."""
        return self._update("objective", data.U, data.Y, self._noisy)

    def constraints(self, data: Data) -> list[Posterior]:
        """Return the models of the measured constraints."""
        return self._update("constraint", data.U, data.C, self._noisy)

    def failure(self, data: Data) -> list[Posterior]:
        """Return, once something has failed, a model that is positive where evaluations fail."""
        if data.succeeded.all():
            return []
        # The nugget lets it take failures that have no pattern for noise.
        labels = np.where(data.succeeded, -1.0, 1.0)[:, None]
        return self._update("failure", data.finished, labels, noisy=True)

    def believed(self, data: Data) -> tuple[Array, NDArray[np.bool_]]:
        """Return the successes' objectives, the models' means if noisy, and which are feasible."""
        Y, C = data.Y, data.C
        if self._noisy and len(Y):
            Y = predict(self.objectives(data), data.U)[0]
            C = predict(self.constraints(data), data.U)[0] if C.size else C
        return Y, np.asarray((C <= 0).all(axis=1))
