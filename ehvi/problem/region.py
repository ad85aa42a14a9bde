"""The part of the space that may be proposed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .space import Space


@dataclass(frozen=True, eq=False)
class Region:
    """`declared` are the constraints that a store can keep, and `functions` the others."""

    space: Space
    declared: tuple[Any, ...] = ()
    functions: tuple[Callable[[Any], Any], ...] = ()
    n_candidates: int = 0

    def keeps(self, U: Array) -> NDArray[np.bool_]:
        """Say for each point whether it keeps the declared constraints."""
        return np.ones(len(U), dtype=bool)

    def index(self, U: Array) -> NDArray[np.intp]:
        """Return each point's row among the candidates, or -1."""
        return np.full(len(U), -1)


def allowed_region(space: Space, known_constraints: Any = None, candidates: Any = None) -> Region:
    """Check the user's arguments, and return the region that they leave."""
    if candidates is not None:
        raise ValueError("candidates are not supported")
    if known_constraints is not None and not callable(known_constraints):
        raise ValueError(f"known_constraints must be a function, not {known_constraints!r}")
    return Region(space, functions=(known_constraints,) if known_constraints else ())
