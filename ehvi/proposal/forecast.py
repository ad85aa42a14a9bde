"""What the models say of a campaign so far, for those who report on it."""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..problem.problem import Problem
from .data import Data
from .models import Models, one_blas_thread, predict
from .settings import Settings


class Forecast:
    """Models of its own, fitted on first use: updating a proposer's would change the run."""

    def __init__(self, problem: Problem, settings: Settings, data: Data) -> None:
        self.problem, self.data = problem, data
        self._models = Models(problem, settings)

    def believed(self) -> tuple[Array, NDArray[np.bool_]]:
        """Return `data.W`, as the models' means if it is noisy, and which rows are feasible."""
        if not self.problem.noisy:
            return self.data.W, self.problem.outputs.feasible(self.data.W)
        with one_blas_thread():
            Y, feasible = self._models.believed(self.data)
        return np.hstack([Y * self.problem.outputs.sign, self.data.C]), feasible

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the mean and std of the objectives, (k, d) each, in the user's directions."""
        if len(self.data.U) < 2:
            raise ValueError("a prediction needs at least two successful evaluations")
        with one_blas_thread():
            mean, std = predict(self._models.objectives(self.data), U)
        return mean * self.problem.outputs.sign, std
