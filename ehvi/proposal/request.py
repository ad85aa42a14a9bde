"""What holds for one round of proposals alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from .._arrays import whole_number
from ..problem.scalars import listed
from ..problem.space import Space, Values


@dataclass(frozen=True)
class Request:
    """The arguments of one `ask`.

    Attributes:
        given: Variables that are held at these values.
        same: For each shared variable, the most values that it may take in the batch.
        size: The number of points in the batch.
        earlier: Those that the batch has so far.
        hurried: Workers are waiting, so a cheaper criterion will do.
    """

    given: Mapping[Any, Any] = field(default_factory=dict)
    same: Mapping[str, int] = field(default_factory=dict)
    size: int = 1
    earlier: tuple[Values, ...] = ()
    hurried: bool = False

    @classmethod
    def of(cls, space: Space, given: Any, same: Any, size: int) -> Self:
        """Read `same`: a name, a list of names, or a dict of counts. The planner checks `given`."""
        if not isinstance(same, Mapping):
            names = (
                [same] if isinstance(same, str) else () if same is None else listed("same", same)
            )
            same = dict.fromkeys(names, 1)
        counts = {
            space.name_of("same", k): whole_number(f"same[{k!r}]", n) for k, n in same.items()
        }
        return cls({} if given is None else given, counts, size)
