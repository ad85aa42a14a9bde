"""A region as boxes, and its scoring. Everything here is minimised and already checked."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._core import onepass, ranked, sweeps, twostage
from . import runtime

EHVI, POI, HVI = range(3)
METHODS = ("one-pass", "two-stage")
MAX_OBJECTIVES = 512  # a product of that many mantissas still fits a double

# Work is counted in sides of boxes; a table entry costs about this many.
_ENTRY_WORK = 8
_THREAD_WORK = 1_000_000  # a thread pays from about 0.1 ms of work
_CHUNK_WORK = 1_000_000_000  # Ctrl-C gets through about every 0.1 s
_CHUNK_VALUES = 1 << 18  # bounds the copies of the inputs


class TooManyBoxesError(ValueError):
    """A partition would pass `max_boxes`."""


def default_max_boxes(d: int) -> int:
    """Return the number of boxes that fill 1 GiB."""
    return 2**30 // (8 * d)


@dataclass(frozen=True, eq=False)
class Boxes:
    """Disjoint half-open boxes.

    `ends[b, j]` indexes the lower and upper end of a side in `grid`. The coordinates of objective j
    are `grid[starts[j]:starts[j + 1]]`, from its floor to its reference.
    """

    grid: Array
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    @classmethod
    def build(
        cls,
        front: Array,
        ref: Array,
        ideal: Array | None = None,
        method: str = "one-pass",
        max_boxes: int | None = None,
    ) -> Self:
        """Partition what lies between `ideal` and `ref` and is not dominated by `front`."""
        d = len(ref)
        if not (inside := front < ref).all():
            front = front[inside.all(axis=1)]
        points = ranked.sweep_order(front if ideal is None else np.maximum(front, ideal))
        floor = np.full(d, -np.inf) if ideal is None else ideal
        limit = min(max_boxes or default_max_boxes(d), 2**60)
        out = ranked.Collector(ranked.Ranked(points), points, floor, ref, limit)
        try:
            if d > 1 and method == "two-stage":
                # Each bound gives at least one box, and needs several times a box's memory.
                twostage.two_stage(out, min(max(limit, default_max_boxes(d)) // 8, 2**30))
            elif d > 3:
                onepass.one_pass(out)
            else:
                (sweeps.interval, sweeps.slices, sweeps.sweep)[d - 1](out)
        except ranked.TooManyBoxes:
            del out
            advice = 'use method="one-pass", ' if method == "two-stage" else ""
            raise TooManyBoxesError(
                f"a front of {len(points)} points in {d} objectives is too large for "
                f"max_boxes={limit:,} ({8 * d} bytes a box): {advice}thin out the front, move "
                "ref closer to it, drop an objective, or raise max_boxes"
            ) from None
        return cls(*out.finish())

    def without_reference(self) -> Self:
        """Return the same boxes with the reference moved to infinity."""
        grid = self.grid.copy()
        grid[self.starts[1:] - 1] = np.inf
        return type(self)(grid, self.starts, self.ends)

    def score(
        self,
        criterion: int,
        mean: NDArray[Any],
        std: NDArray[Any],
        *,
        log: bool = False,
        grad: bool = False,
        sign: Array | None = None,
        n_threads: int | None = None,
    ) -> list[Array]:
        """Return [value] or [value, d_mean, d_std] for (n, d) predictions, taken times `sign`."""
        n, d = mean.shape
        out = [np.empty(n), np.empty((n, d)), np.empty((n, d))] if grad else [np.empty(n)]
        work = (len(self.ends) * d + _ENTRY_WORK * len(self.grid)) * (3 if grad else 1)
        threads = max(1, min(runtime.thread_limit(n_threads), n * work // _THREAD_WORK, n // 8))
        step = 8 * threads * max(1, min(_CHUNK_WORK // work, _CHUNK_VALUES // d) // 8)
        for start in range(0, n, step):
            rows = slice(start, start + step)
            runtime.kernel.score(
                criterion,
                log,
                self.grid,
                self.starts,
                self.ends,
                _doubles(mean[rows] if sign is None else mean[rows] * sign),
                _doubles(std[rows]),
                out[0][rows],
                out[1][rows] if grad else None,
                out[2][rows] if grad else None,
                threads,
            )
        if grad and sign is not None:
            np.multiply(out[1], sign, out=out[1])
        return out


def _doubles(array: NDArray[Any]) -> Array:
    array = np.ascontiguousarray(array, dtype=np.float64)
    return array if array.flags.aligned else array.copy()
