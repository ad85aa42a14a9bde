"""What a model is given."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._arrays import Array, Indices
from .transforms import BoxCox, TransformKind


@dataclass(frozen=True, eq=False)
class TrainingData:
    """One output's values `y` at `U`. `std` is NaN where no standard error was given.

    The model chooses its output transform among `shapes`, such that it can take those in `reach`.
    Where some values are `guessed`, they may change from one step to the next.
    """

    U: Array
    y: Array
    std: Array
    noisy: bool = False
    shapes: tuple[TransformKind, ...] = (TransformKind(),)
    reach: Array = field(default_factory=lambda: np.empty(0))
    guessed: bool = False
    _transforms: dict[TransformKind, BoxCox] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def half_range(self) -> float:
        """Half the range of the values, which cannot overflow."""
        return float(self.y.max() / 2 - self.y.min() / 2) if len(self.y) else 0.0

    @property
    def varies(self) -> bool:
        """Whether there are two different values, without which there is nothing to fit."""
        # Halved, as they are for measuring: that merges neighbouring subnormal numbers.
        return self.half_range > 0

    def box_cox(self, shape: TransformKind) -> BoxCox:
        """Return these values' transform of a given kind, which is made once."""
        if shape not in self._transforms:
            self._transforms[shape] = BoxCox(shape, self.y, self.reach)
        return self._transforms[shape]

    def rows(self, rows: Indices) -> Self:
        """Return a part."""
        return replace(self, U=self.U[rows], y=self.y[rows], std=self.std[rows])
