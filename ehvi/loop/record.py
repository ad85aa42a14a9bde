"""The evaluations of a campaign, and the arrays that the models read from them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .outputs import Outputs
from .space import Space, Values

Status = Literal["pending", "ok", "failed"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """One point. `number` counts points as they are asked for; `y` ends with the constraints."""

    number: int
    values: Values
    u: Array
    status: Status = "pending"
    y: Array | None = None
    message: str = ""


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
    def gather(cls, space: Space, outputs: Outputs, evaluations: Iterable[Evaluation]) -> "Data":
        """Stack the evaluations, keeping their order."""
        m, d = len(space.names), len(outputs.sign)
        evaluations = list(evaluations)
        finished = [e for e in evaluations if e.status != "pending"]
        rows = [e.y for e in finished if e.status == "ok"]
        values = np.array(rows).reshape(len(rows), d + len(outputs.constraints))
        U = np.array([e.u for e in finished]).reshape(-1, m)
        succeeded = np.array([e.status == "ok" for e in finished], dtype=bool)
        pending = np.array([e.u for e in evaluations if e.status == "pending"]).reshape(-1, m)
        Y, C = values[:, :d] * outputs.sign, values[:, d:]
        return cls(U[succeeded], Y, C, U, succeeded, pending)
