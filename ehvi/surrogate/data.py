"""What a model is given."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from .._arrays import Array, Indices
from .transforms import TransformKind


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

    @property
    def varies(self) -> bool:
        """Whether there are two different values, without which there is nothing to fit."""
        # Halved, as they are for measuring: that merges neighbouring subnormal numbers.
        return len(self.y) > 0 and self.y.min() / 2 < self.y.max() / 2

    def rows(self, rows: Indices) -> Self:
        """Return a part."""
        return replace(self, U=self.U[rows], y=self.y[rows], std=self.std[rows])
