"""Everything that the user declares, as one value."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .outputs import Outputs
from .space import Space


@dataclass(frozen=True, eq=False)
class Problem:
    """It is replaced when more becomes known, such as the number of objectives."""

    space: Space
    outputs: Outputs
    noisy: bool = False
    known_constraints: Callable[[Any], Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # A result must pickle, and the user's functions may not.
        return vars(self) | {"known_constraints": None}
