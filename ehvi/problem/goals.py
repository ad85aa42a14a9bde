"""What a user can say of one result, beyond its name."""

import math
import numbers
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np


def _check(goal: Any, *fields: str) -> None:
    """Check a goal's name, and turn its numbers into floats."""
    if not isinstance(goal.name, str):
        raise ValueError(f"the name must be a string, not {goal.name!r}")
    for name in fields:
        if (value := getattr(goal, name)) is None:
            continue
        real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not real or not math.isfinite(value):
            raise ValueError(f"{name} of {goal.name!r} must be a finite number, not {value!r}")
        object.__setattr__(goal, name, float(value))


@dataclass(frozen=True)
class Objective:
    """An entry of `objectives` that says more than a name.

    Args:
        name: The name of the result.
        maximize: Its direction, in place of the optimiser's argument.
        target: A value to come close to. The result is told and shown as measured. Its distance
            from the target is minimised, and its `ref` is the largest distance of interest.
        known: For an objective that needs no experiment, and gets no model: a cheap function of a
            point, the name of a column of `candidates`, or one value for each candidate.
    """

    name: str
    _: KW_ONLY
    maximize: bool | None = None
    target: float | None = None
    known: Any = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check(self, "target")
        if not isinstance(self.maximize, bool | np.bool_ | None):
            raise ValueError(f"maximize of {self.name!r} must be a bool, not {self.maximize!r}")
        if self.maximize and self.target is not None:
            raise ValueError(f"{self.name!r} has a target, so it cannot be maximised too")


@dataclass(frozen=True)
class Limit:
    """An entry of `constraints`: a result must stay within these values, in its own units.

    It may name an objective. Any other name is one more result that each evaluation returns.
    """

    name: str
    _: KW_ONLY
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        _check(self, "at_least", "at_most")
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"the limit on {self.name!r} needs at_least or at_most")
