"""Points that need no model: the initial design, and a way on when there is nothing better."""

import sys
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist

from .._arrays import Array
from ..problem.space import Space

if sys.version_info < (3, 12):
    import warnings

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the imp module", DeprecationWarning)
        from pyDOE2 import lhs
else:
    from pyDOE3 import lhs

RANDOM_TRIES = 100_000
_BATCH = 100


def latin_hypercube(m: int, count: int, seed: int) -> Array:
    """Return `count` points of the unit cube, the same ones from pyDOE2 and from pyDOE3."""
    stream = np.random.RandomState(seed % 2**32)
    if sys.version_info < (3, 12):
        return np.asarray(lhs(m, samples=count, random_state=stream))
    bits: Any = np.random.MT19937()  # pyDOE3 wants the stream in a Generator
    bits.state = stream.get_state(legacy=False)
    return np.asarray(lhs(m, samples=count, seed=np.random.Generator(bits)))


def spread_out(space: Space, taken: Array, rng: np.random.Generator) -> Iterator[Array]:
    """Yield random points, those far from `taken` first; then all points, if they can be listed."""
    for _ in range(int(min(RANDOM_TRIES, space.size)) // _BATCH + 1):
        U = space.snap(rng.random((_BATCH, len(space.names))))
        yield from U[np.argsort(-cdist(U, taken).min(axis=1, initial=np.inf), kind="stable")]
    if space.size <= 10 * RANDOM_TRIES:
        yield from map(space.encode, space.every_point())
