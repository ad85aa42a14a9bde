"""What holds for one round of proposals alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Request:
    """`given` holds variables at these values."""

    given: Mapping[str, Any] = field(default_factory=dict)
