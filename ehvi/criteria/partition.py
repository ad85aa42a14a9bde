"""The public partition: build once, score many."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array, Directions, one_of, require, signs, whole_number
from .boxes import EHVI, HVI, METHODS, POI, Boxes
from .inputs import as_front, as_point, as_predictions, as_ref, warn_if_none_beats


class Partition:
    """The region that a front leaves undominated, cut into disjoint boxes.

    Every criterion is an exact sum over these boxes. A partition never changes, so threads may
    share it, and it pickles.

    The scoring methods take `mean` and `std` of shape (d,) or (..., d), which broadcast; `std` may
    also be one number. They return a float, or an array of shape (...). With `grad=True` they
    return `(value, d_mean, d_std)`, the derivatives in shape (..., d). `n_threads` limits the
    threads, and never changes a result.

    Args:
        front: (n, d) points, possibly none. Dominated and repeated rows are ignored.
        ref: The reference point, (d,). Points that do not beat it in every objective count for
            PoI only. `None` gives a partition for PoI alone.
        maximize: One bool, or one for each objective.
        ideal: The best attainable values, (d,), infinite where there is no limit. EHVI and HVI
            count no volume beyond them.
        method: `"one-pass"`, or the paper's slower `"two-stage"`.
        max_boxes: Refuse a front that needs more boxes. The default is 1 GiB of them.

    Examples:
        >>> part = Partition([[1, 2.5], [2, 1.5], [3, 1]], ref=[0, 0], maximize=True)
        >>> part.n_boxes
        4
        >>> print(f"{part.ehvi([2.5, 2], [0.7, 0.8]):.6f}")
        1.415259
    """

    def __init__(
        self,
        front: ArrayLike,
        ref: ArrayLike | None,
        maximize: Directions = False,
        *,
        ideal: ArrayLike | None = None,
        method: str = "one-pass",
        max_boxes: int | None = None,
    ) -> None:
        self._set_up(front, ref, maximize, ideal, method, max_boxes)
        if self._ref is not None:
            warn_if_none_beats(self._front, self._ref)

    def _set_up(
        self, front: Any, ref: Any, maximize: Any, ideal: Any, method: str, max_boxes: int | None
    ) -> None:
        points = as_front(front, like=ref)
        d = points.shape[1]
        self._sign = signs(maximize, d)
        self._flip = self._sign if self._sign.min() < 0 else None
        self._front = points if self._flip is None else points * self._sign
        self._ref = None if ref is None else as_ref(ref, d) * self._sign
        self._method = one_of("method", method, METHODS)
        self._max_boxes = None if max_boxes is None else whole_number("max_boxes", max_boxes)
        self._ideal = None
        if ideal is not None:
            if self._ref is None:
                raise ValueError("ideal limits EHVI and HVI, which need a ref")
            given = as_point("ideal", ideal, d)
            self._ideal = given * self._sign
            require("ideal", given, self._ideal < self._ref, "better than ref")
        self._boxes = self._build(self._ref, self._ideal)

    def _build(self, ref: Array | None, ideal: Array | None) -> Boxes:
        ref = np.full(len(self._sign), np.inf) if ref is None else ref
        return Boxes.build(self._front, ref, ideal, self._method, self._max_boxes)

    @cached_property
    def _unbounded_boxes(self) -> Boxes:
        """The boxes for PoI, which knows neither `ref` nor `ideal`."""
        if self._ideal is None and (self._ref is None or (self._front < self._ref).all()):
            return self._boxes.without_reference()
        return self._build(None, None)

    @property
    def front(self) -> Array:
        """The distinct, non-dominated rows that beat `ref`, in the order given."""
        import moocore

        front = self._front
        if self._ref is not None:
            front = front[(front < self._ref).all(axis=1)]
        return (front[moocore.is_nondominated(front)] if len(front) else front) * self._sign

    @property
    def ref(self) -> Array | None:
        """The reference point."""
        return None if self._ref is None else self._ref * self._sign

    @property
    def maximize(self) -> NDArray[np.bool_]:
        """For each objective, whether it is maximised."""
        return self._sign < 0

    @property
    def n_boxes(self) -> int:
        """The number of boxes."""
        return len(self._boxes.ends)

    @property
    def boxes(self) -> tuple[Array, Array]:
        """The corners `(lower, upper)`, each (n_boxes, d), infinite where a box is unbounded."""
        ends = self._boxes.grid[self._boxes.ends] * self._sign[:, None]
        return ends.min(axis=2), ends.max(axis=2)

    def ehvi(
        self, mean: ArrayLike, std: ArrayLike, n_threads: int | None = None, *, grad: bool = False
    ) -> Any:
        """Return the Expected Hypervolume Improvement of independent Gaussian predictions."""
        return self._score(EHVI, mean, std, False, grad, n_threads)

    def log_ehvi(
        self, mean: ArrayLike, std: ArrayLike, n_threads: int | None = None, *, grad: bool = False
    ) -> Any:
        """Return the logarithm of EHVI, which stays accurate where EHVI underflows."""
        return self._score(EHVI, mean, std, True, grad, n_threads)

    def poi(
        self, mean: ArrayLike, std: ArrayLike, n_threads: int | None = None, *, grad: bool = False
    ) -> Any:
        """Return the probability that no point of the front dominates or equals a prediction."""
        return self._score(POI, mean, std, False, grad, n_threads)

    def log_poi(
        self, mean: ArrayLike, std: ArrayLike, n_threads: int | None = None, *, grad: bool = False
    ) -> Any:
        """Return the logarithm of PoI, which stays accurate where PoI underflows."""
        return self._score(POI, mean, std, True, grad, n_threads)

    def hvi(self, points: ArrayLike, n_threads: int | None = None) -> Any:
        """Return the hypervolume that each point alone would add to the front."""
        return self._score(HVI, points, 0.0, False, False, n_threads)

    def _score(
        self, criterion: int, mean: Any, std: Any, log: bool, grad: bool, n_threads: int | None
    ) -> Any:
        if criterion != POI and self._ref is None:
            raise ValueError("ref is None, but EHVI and HVI need a reference point")
        if n_threads is not None:
            n_threads = whole_number("n_threads", n_threads)
        d = len(self._sign)
        mean, std, shape = as_predictions("points" if criterion == HVI else "mean", mean, std, d)
        boxes = self._unbounded_boxes if criterion == POI else self._boxes
        value, *derivatives = boxes.score(
            criterion, mean, std, log=log, grad=grad, sign=self._flip, n_threads=n_threads
        )
        result = value.reshape(shape) if shape else float(value[0])
        return (result, *(part.reshape(*shape, d) for part in derivatives)) if grad else result

    def __getstate__(self) -> dict[str, Any]:
        # The arguments rather than the boxes, whose layout is free to change between releases.
        return {
            "front": self._front * self._sign,
            "ref": self.ref,
            "maximize": self.maximize,
            "ideal": None if self._ideal is None else self._ideal * self._sign,
            "method": self._method,
            "max_boxes": self._max_boxes,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set_up(**state)

    def __repr__(self) -> str:
        return f"<Partition of {len(self._sign)} objectives into {self.n_boxes} boxes>"
