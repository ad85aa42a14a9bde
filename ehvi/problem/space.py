"""The search space. A point is the user's `x`, a tuple of values, or `u` in the unit cube."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .variables import Categorical, Integer, Real, Variable

Values = tuple[Any, ...]


def _variable(label: str, given: Any) -> Variable:
    if isinstance(given, Variable):
        return given
    try:
        low, high = given
    except (TypeError, ValueError):
        raise ValueError(
            f"{label} is {given!r}, but must be (low, high), a Real, an Integer, an Ordinal or a "
            "Categorical"
        ) from None
    try:
        return Real(low, high)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from None


class Space:
    """Variables from a dict, whose points are dicts, or from a list, whose points are arrays.

    For each variable, `levels` is its number of choices, or 0 if it is numeric; `cells` its number
    of values, or 0 for a continuum; `fixed` whether only one value can be proposed; and
    `descriptors` None, or a row of numbers for each choice. `size` counts the valid points.
    """

    def __init__(self, bounds: Any) -> None:
        self.named = isinstance(bounds, Mapping)
        try:
            items = list(bounds.items() if self.named else enumerate(bounds))
        except TypeError:
            items = []
        if not items:
            raise ValueError(f"bounds must be a list of (low, high) or a dict, not {bounds!r}")
        if self.named and not all(isinstance(name, str) for name in bounds):
            raise ValueError(f"the names in bounds must be strings, but are {list(bounds)}")
        self.names = [str(key) if self.named else f"x{key}" for key, _ in items]
        self.variables = [_variable(f"bounds[{key!r}]", given) for key, given in items]
        self.levels = [v.cells if isinstance(v, Categorical) else 0 for v in self.variables]
        if any(self.levels) and not self.named:
            raise ValueError("a Categorical needs a name: give bounds as a dict")
        self.cells = np.array([v.cells for v in self.variables], dtype=float)
        counts = [len(v.offered) if isinstance(v, Categorical) else v.cells for v in self.variables]
        self.size = math.prod(counts) or math.inf
        self.fixed = np.array([count == 1 for count in counts])
        described = (getattr(v, "descriptors", None) for v in self.variables)
        self.descriptors = [None if rows is None else np.array(rows) for rows in described]
        huge = (isinstance(v, Integer) and max(-v.low, v.high) > 2**53 for v in self.variables)
        if not self.named and any(huge):
            raise ValueError("an Integer beyond 2**53 needs a name: give bounds as a dict")

    def __getstate__(self) -> dict[str, Any]:
        return {"named": self.named, "names": self.names, "variables": self.variables}

    def __setstate__(self, state: dict[str, Any]) -> None:
        variables = dict(zip(state["names"], state["variables"], strict=True))
        vars(self).update(vars(Space(variables if state["named"] else variables.values())))

    def parse(self, x: Any) -> Values:
        """Check one of the user's points. Numbers may lie outside their bounds."""
        if self.named:
            if not isinstance(x, Mapping) or set(x) != set(self.names):
                raise ValueError(f"x must be a dict with the keys {self.names}, not {x!r}")
            given = [x[name] for name in self.names]
        else:
            array = np.atleast_1d(np.asarray(x, dtype=object))
            if array.shape != (len(self.names),):
                raise ValueError(
                    f"x has shape {array.shape}, but there are {len(self.names)} variables"
                )
            given = array.tolist()
        values = []
        for name, variable, value in zip(self.names, self.variables, given, strict=True):
            try:
                values.append(variable.check(value))
            except ValueError as error:
                raise ValueError(f"variable {name}: {error}") from None
        return tuple(values)

    def present(self, values: Values) -> Any:
        """Return a point as the user gets it."""
        if self.named:
            return dict(zip(self.names, values, strict=True))
        return np.array(values, dtype=float)

    def encode(self, values: Values) -> Array:
        """Return a point of the unit cube, or outside it for values outside their bounds."""
        pairs = zip(self.variables, values, strict=True)
        return np.array([v.encode(value) for v, value in pairs], dtype=float)

    def encode_many(self, rows: Sequence[Values]) -> Array:
        """Return the (n, m) points for n tuples of checked values."""
        U = np.empty((len(rows), len(self.names)))
        for j, variable in enumerate(self.variables):
            U[:, j] = variable.encode_many([row[j] for row in rows])
        return U

    def decode(self, u: Array) -> Values:
        """Return the valid point nearest to one of the unit cube."""
        return tuple(v.decode(t) for v, t in zip(self.variables, u.tolist(), strict=True))

    def snap(self, U: Array) -> Array:
        """Move (k, m) points into the cube, and their discrete variables to valid values."""
        U = np.minimum(np.maximum(U, 0), 1)
        for j in np.flatnonzero(self.cells):
            U[:, j] = self.variables[j].snap(U[:, j])
        return U

    def spread(self, U: Array) -> Array:
        """Turn (k, m) uniform points of the cube into valid ones that favour no level or choice."""
        U = U.copy()
        for j in np.flatnonzero(self.cells):
            U[:, j] = self.variables[j].spread(U[:, j])
        return U

    def contains(self, U: Array) -> NDArray[np.bool_]:
        """Say which of (k, m) points lie within the bounds, and have no retired choice."""
        return np.all([v.contains(U[:, j]) for j, v in enumerate(self.variables)], axis=0)

    def every_point(self) -> Iterator[Values]:
        """Yield all valid points of a space whose size is finite."""
        return product(
            *(
                [v.choices[k] for k in v.offered]
                if isinstance(v, Categorical)
                else map(v.value, range(v.cells))
                for v in self.variables
            )
        )
