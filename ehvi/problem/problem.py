"""Everything that the user declares, as one value."""

from dataclasses import dataclass
from typing import Any

from .outputs import Outputs
from .region import Region, allowed_region
from .space import Space


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """It is replaced when more becomes known, such as the number of objectives."""

    space: Space
    outputs: Outputs
    noisy: bool
    region: Region

    def __init__(
        self, space: Space, outputs: Outputs, noisy: bool = False, region: Region | None = None
    ) -> None:
        region = allowed_region(space) if region is None else region
        vars(self).update(space=space, outputs=outputs, noisy=noisy, region=region)

    def __reduce__(self) -> tuple[Any, ...]:
        # A result must pickle, and the user's functions may not.
        return Problem, (self.space, self.outputs, self.noisy)
