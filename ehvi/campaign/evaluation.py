"""One point, and what became of it."""

from dataclasses import dataclass
from typing import Literal

from .._arrays import Array
from ..problem.space import Values

Status = Literal["pending", "ok", "partial", "failed", "cancelled"]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`number` counts points as they are asked for, or told without being asked for.

    `y` and `std` hold all results as measured, NaN where there is none. `asked` is the pending
    point that this one answers, which the lab may have rounded or moved.
    """

    number: int
    values: Values
    u: Array
    status: Status = "pending"
    y: Array | None = None
    message: str = ""
    std: Array | None = None
    asked: Values | None = None

    @property
    def finished(self) -> bool:
        """Whether it was run, and so is a row of the result."""
        return self.status not in ("pending", "cancelled")
