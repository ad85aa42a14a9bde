"""Correlation functions of s, the squared weighted distance. They overwrite s."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._arrays import Array

# (s, with_slope) -> (R, dR/ds or None)
Correlation = Callable[[Array, bool], tuple[Array, Any]]
# Correlations below exp(-100) change nothing, and their products would be slow subnormal numbers.
_FARTHEST = 100


def gaussian(s: Array, with_slope: bool) -> tuple[Array, Any]:
    """R = exp(-s)."""
    R = np.exp(np.negative(np.minimum(s, _FARTHEST, out=s), out=s), out=s)
    return R, -R if with_slope else None


def matern52(s: Array, with_slope: bool) -> tuple[Array, Any]:
    """R = (1 + r + r^2 / 3) exp(-r), with r = sqrt(5 s)."""
    s *= 5 / 3
    r = np.multiply(s, 3)
    np.sqrt(r, out=r)
    decay = np.negative(r)
    np.exp(decay, out=decay)
    r += 1
    r *= decay
    s *= decay
    s += r
    return s, np.multiply(r, -5 / 6, out=r) if with_slope else None


CORRELATIONS: dict[str, Correlation] = {"matern52": matern52, "gaussian": gaussian}
