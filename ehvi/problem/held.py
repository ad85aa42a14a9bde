"""Variables that are held at one value for a while, and keep their places in the unit cube."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .space import Space
from .variables import Categorical, Real, Variable

_SAME = 1e-12


@dataclass(frozen=True)
class Held(Real):
    """A numeric variable `origin` that has only the value `low`, which `high` equals."""

    origin: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        """Leave the value as it is: a whole number stays one."""

    def check(self, value: Any) -> Any:
        """See variables.py."""
        return self.origin.check(value)

    def encode(self, value: Any) -> Any:
        """See variables.py."""
        return self.origin.encode(value)

    def encode_many(self, values: Sequence[Any] | NDArray[Any]) -> Array:
        """See variables.py."""
        return np.asarray(self.origin.encode_many(values))

    def numbers(self, u: Any) -> Any:
        """See variables.py."""
        return self.origin.numbers(u)

    def value(self, k: int) -> float:
        """See variables.py."""
        return self.low

    def snap(self, u: Array) -> Array:
        """See variables.py."""
        return np.full(u.shape, self.encode(self.low))

    spread = snap

    def contains(self, u: Array) -> NDArray[np.bool_]:
        """See variables.py."""
        return np.asarray(np.abs(u - self.encode(self.low)) <= _SAME)


def _held(variable: Variable, value: Any) -> Variable:
    if not isinstance(variable, Categorical):
        return Held(value, value, origin=getattr(variable, "origin", variable))
    others = [choice for choice in variable.choices if choice is not variable.check(value)]
    return Categorical(variable.choices, variable.descriptors, others)


def holding(space: Space, values: Mapping[str, Any]) -> Space:
    """Return the space in which some variables have only these values, which have been checked."""
    variables = {
        name: _held(variable, values[name]) if name in values else variable
        for name, variable in zip(space.names, space.variables, strict=True)
    }
    return space.with_variables(variables)
