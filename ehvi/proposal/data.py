"""The evaluations as the arrays that the models read."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..campaign.evaluation import Evaluation
from ..problem.problem import Problem


@dataclass(frozen=True)
class Data:
    """Points in the unit cube. `Y` (minimised) and `C` belong to the successes, `U`."""

    U: Array
    Y: Array
    C: Array
    finished: Array
    succeeded: NDArray[np.bool_]
    pending: Array

    @classmethod
    def gather(cls, problem: Problem, evaluations: Iterable[Evaluation]) -> "Data":
        """Stack the evaluations, keeping their order."""
        outputs = problem.outputs
        m, d = len(problem.space.names), len(outputs.sign)
        evaluations = list(evaluations)
        finished = [e for e in evaluations if e.status != "pending"]
        rows = [e.y for e in finished if e.status == "ok"]
        values = np.array(rows).reshape(len(rows), d + len(outputs.constraints))
        U = np.array([e.u for e in finished]).reshape(-1, m)
        succeeded = np.array([e.status == "ok" for e in finished], dtype=bool)
        pending = np.array([e.u for e in evaluations if e.status == "pending"]).reshape(-1, m)
        Y, C = values[:, :d] * outputs.sign, values[:, d:]
        return cls(U[succeeded], Y, C, U, succeeded, pending)
