"""One point, and what became of it."""

from dataclasses import dataclass
from typing import Literal

from .._arrays import Array
from ..problem.space import Values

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
