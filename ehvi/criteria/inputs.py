"""Checks on fronts, reference points and predictions."""

import sys
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Array, numeric, require, require_finite
from .boxes import MAX_OBJECTIVES


def as_front(front: ArrayLike, like: ArrayLike | None) -> Array:
    """Return a copy of shape (n, d). For `[]`, the last axis of `like` gives d."""
    array = numeric("front", front)
    if array.shape == (0,) and like is not None:
        array = array.reshape(0, np.atleast_1d(np.asarray(like, dtype=object)).shape[-1])
    if array.ndim != 2 or not 1 <= array.shape[1] <= MAX_OBJECTIVES:
        raise ValueError(
            f"front has shape {array.shape}, but must be (n, d): a row for each point, "
            f"and 1 to {MAX_OBJECTIVES} objectives"
        )
    if array.size >= 2**30:
        raise ValueError(f"front has {array.size:,} values, but must have fewer than 2**30")
    require_finite("front", array)
    return array.astype(float)


def _wrong_shape(name: str, array: NDArray[Any], d: int) -> ValueError:
    return ValueError(f"{name} has shape {array.shape}, but the front has {d} objectives")


def as_point(name: str, point: ArrayLike, d: int) -> Array:
    """Return a copy of shape (d,)."""
    array = np.atleast_1d(numeric(name, point))
    if array.shape != (d,):
        raise _wrong_shape(name, array, d)
    return array.astype(float)


def as_ref(ref: ArrayLike, d: int) -> Array:
    """Return a finite copy of shape (d,)."""
    array = as_point("ref", ref, d)
    require_finite("ref", array)
    return array


def as_predictions(
    name: str, mean: ArrayLike, std: ArrayLike, d: int
) -> tuple[NDArray[Any], NDArray[Any], tuple[int, ...]]:
    """Return `mean` and `std` as (n, d), as views where possible, and the batch's shape."""
    mean, std = numeric(name, mean), numeric("std", std)
    if mean.shape[-1:] != (d,):
        raise _wrong_shape(name, mean, d)
    if std.ndim and std.shape[-1] != d:
        raise _wrong_shape("std", std, d)
    require_finite(name, mean)
    require("std", std, (std >= 0) & (std < np.inf), "finite and not negative")
    if mean.shape != std.shape:
        try:
            mean, std = np.broadcast_arrays(mean, std)
        except ValueError:
            raise ValueError(
                f"{name} has shape {mean.shape} and std has shape {std.shape}, "
                "which do not broadcast"
            ) from None
    return mean.reshape(-1, d), std.reshape(-1, d), mean.shape[:-1]


def warn_if_none_beats(front: Array, ref: Array) -> None:
    """Warn, at the caller's line, if a minimised front has points but none counts."""
    if len(front) and not (front[0] < ref).all() and not (front < ref).all(axis=1).any():
        level = 2
        while sys._getframe(level - 1).f_globals.get("__package__") == __package__:
            level += 1
        warnings.warn(
            "no point of the front is better than ref in every objective, so the front counts "
            "as empty: check ref and maximize",
            stacklevel=level,
        )
