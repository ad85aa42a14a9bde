"""Everything that the user declares, as one value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .geometry.region import Region, allowed_region
from .known import Source, call
from .outputs import Outputs
from .space import Space, Values


@dataclass(frozen=True, eq=False)
class Problem:
    """It is replaced when more becomes known, such as the number of objectives.

    `sources` holds the known objectives. `enclose` gives the region of a space. `labels` are those
    that unnamed variables first came with. `lost` says what a store or a pickle could not keep:
    `"functions"`, `"candidates"` or both; `sourceless` names the known objectives that it had.
    """

    space: Space
    outputs: Outputs
    noisy: bool = False
    region: Region = None  # type: ignore[assignment]  # by default, what `enclose` gives
    sources: Mapping[str, Source] = field(default_factory=dict)
    enclose: Callable[[Space], Region] = allowed_region
    labels: tuple[str, ...] = ()
    lost: tuple[str, ...] = ()
    sourceless: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.region is None:
            object.__setattr__(self, "region", self.enclose(self.space))

    @classmethod
    def restored(
        cls,
        space: Space,
        outputs: Outputs,
        noisy: bool,
        declared: Any,
        labels: tuple[str, ...],
        lost: tuple[str, ...],
        exact: tuple[str, ...],
    ) -> Self:
        """Return a problem from what can be stored of it."""
        enclose = partial(allowed_region, known_constraints=list(declared) or None)
        return cls(
            space, outputs, noisy, enclose=enclose, labels=labels, lost=lost, sourceless=exact
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A result must pickle, and the user's functions may not.
        kept = self.space, self.outputs, self.noisy, self.region.declared, self.labels
        return Problem.restored, (*kept, self.unstorable, self.exact)

    def within(self, space: Space) -> Self:
        """Return the same problem in another space."""
        return replace(self, space=space, region=self.enclose(space))

    @property
    def unstorable(self) -> tuple[str, ...]:
        """What a restored copy will have lost."""
        has = {
            "functions": self.region.functions or any(map(callable, self.sources.values())),
            "candidates": self.region.n_candidates,
        }
        return tuple(part for part in has if has[part] or part in self.lost)

    @property
    def exact(self) -> tuple[str, ...]:
        """The names of the known objectives, whether or not their sources are at hand."""
        return (*self.sources, *self.sourceless)

    @property
    def known(self) -> NDArray[np.bool_]:
        """Which objectives get no model."""
        return np.array([name in self.sources for name in self.outputs.objectives or ()], bool)

    def known_values(self, U: Array) -> Array:
        """Return the known objectives at points that may be proposed, in the user's units."""
        values = np.empty((len(U), len(self.sources)))
        functions = any(map(callable, self.sources.values()))
        points = [self.region.values(u) for u in U] if functions else []
        for k, (name, source) in enumerate(self.sources.items()):
            if callable(source):
                values[:, k] = [call(name, source, self.space.present(x)) for x in points]
            else:
                rows = self.region.index(U)
                values[:, k] = np.where(rows < 0, np.nan, source[rows])
        return values

    def known_value(self, name: str, values: Values) -> float:
        """Return a known objective at a told point, or raise if its source has none there."""
        source, x = self.sources[name], self.space.present(values)
        if callable(source):
            return call(name, source, x)
        if (row := self.region.index(self.space.encode(values)[None])[0]) < 0:
            raise ValueError("the point is not among the candidates")
        return float(source[row])
