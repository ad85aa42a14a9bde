"""What a search is given."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array


class Score(Protocol):
    """A logarithm to maximise, at (k, m) points."""

    has_cliffs: bool  # as constraints make: the tops lie on edges, and are harder to reach

    def __call__(self, U: Array) -> Array:
        """Return the scores."""

    def with_gradient(self, U: Array) -> tuple[Array, Array]:
        """Return the scores and their (k, m) gradients."""


@dataclass(frozen=True)
class Domain:
    """The part of the unit cube that may be proposed.

    `cells[j]` is the number of values of a discrete variable, or 0 for a real one. `snap` moves
    points to the nearest valid ones, and `allows` tests one against the known constraints.
    """

    cells: Array
    unordered: NDArray[np.bool_]
    snap: Callable[[Array], Array]
    allows: Callable[[Array], Any] | None = None

    def allowed(self, U: Array) -> NDArray[np.bool_]:
        """Say for each point whether it keeps the known constraints."""
        if self.allows is None:
            return np.ones(len(U), dtype=bool)
        return np.array([self.allows(u) for u in U], dtype=bool)
