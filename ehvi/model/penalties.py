"""Penalties: results such as 999 or 1e50 that stand for "this did not work".

The models take such a row for a failure, since its cliff would be all that they see. A gap alone
is no evidence, because honest results have gaps too. So a penalty must be at least 999 in size, on
the unwanted side, and the less it looks like a number that someone typed, the further off it must
be.
"""

import re
from collections.abc import Iterator

import numpy as np

from .._arrays import Array, Mask
from ..problem.outputs import Outputs
from .front import on_front

_SMALLEST = 999
_MOST = 3  # different penalties that one program may return
# How many times the size of every other value: a number that looks typed; one that is then no
# trade-off either; and any number.
_TYPED, _ABSURD, _ANY = 2, 100, 10_000
_LEVELS = 4  # other values, for a constant to be more than one level among a few


def _digits(value: float) -> str:
    """Return the significant digits."""
    return f"{abs(value):.11e}".partition("e")[0].replace(".", "").rstrip("0")


def _all_nines(values: Array) -> bool:
    return len(values) <= _MOST and all(re.fullmatch("9{3,}", _digits(v)) for v in values)


def _look_typed(high: Array, rest: Array) -> bool:
    """Say whether each is nines, a power of ten, or four digits shorter than the values below."""
    if len(high) > _MOST or len(rest) < _LEVELS:
        return False
    longest = max(len(_digits(value)) for value in rest[-_LEVELS:])
    return all(re.fullmatch("1|9{3,}", d) or len(d) + 4 <= longest for d in map(_digits, high))


def _stand_apart(high: Array, rest: Array) -> bool:
    """Say whether distinct, sorted values are penalties beside the lower ones."""
    if _all_nines(high):
        return bool(high[0] - rest[-1] > np.ptp(rest))
    factor = _TYPED if _look_typed(high, rest) else _ANY
    # Dixon's test on a log scale: a heavy tail has wide gaps, but not only one.
    sizes = np.log(np.sort(np.abs(rest[rest != 0]))[-_LEVELS:])
    return bool(np.log(high[0]) - sizes[-1] > max(np.log(factor), 2 * np.ptp(sizes)))


def _suspects(y: Array) -> Iterator[tuple[Mask, bool]]:
    """Yield groups of high values, the largest first, each with whether it is beyond doubt."""
    values = np.unique(y[~np.isnan(y)])
    cuts = np.arange(2, len(values))
    wide = (cuts >= len(values) - _MOST) | (values[cuts] / _ANY > np.abs(values[cuts - 1]))
    for cut in cuts[wide & (values[cuts] >= _SMALLEST)]:
        high, rest = values[cut:], values[:cut]
        if _stand_apart(high, rest):
            absurd = len(high) == 1 and high[0] / _ABSURD > np.abs(rest).max()
            yield y >= high[0], absurd or _all_nines(high)


def _in_one_campaign(outputs: Outputs, results: Array, modelled: Mask | bool) -> Mask:
    marked = np.zeros(results.shape, dtype=bool)
    Y, ref, d = outputs.minimised(results), outputs.minimised_ref, len(outputs.sign)
    feasible = outputs.feasible(results)

    def is_trade_off(group: Mask) -> bool:
        wanted = feasible & ~marked.any(axis=1)
        if ref is not None:
            wanted &= ~(group & (ref <= Y).any(axis=1))
        return bool(on_front(Y, wanted)[group].any())

    for side, limits in ((1, outputs.upper), (-1, outputs.lower)):
        unwanted = side * results > side * limits
        unwanted[:, :d] |= (outputs.sign == side) | ~np.isnan(outputs.targets)
        for k in np.flatnonzero(unwanted.any(axis=0) & modelled):
            for group, certain in _suspects(side * results[:, k]):
                if unwanted[group, k].all() and (certain or not is_trade_off(group)):
                    marked[group, k] = True
    return marked


def penalties(
    outputs: Outputs,
    results: Array,
    modelled: Mask | bool = True,
    groups: Array | Mask | None = None,
) -> Mask:
    """Mark the penalties among (n, r) results as measured, in the columns that are `modelled`.

    Rows are compared only with those of the same `groups`: tasks and levels may differ in scale.
    """
    marked = np.zeros(results.shape, dtype=bool)
    if outputs.as_measured or not (np.abs(results) >= _SMALLEST).any():
        return marked
    if groups is None or not groups.size:
        return _in_one_campaign(outputs, results, modelled)
    index = np.unique(groups, axis=0, return_inverse=True)[1].ravel()
    for rows in index == np.unique(index)[:, None]:
        marked[rows] = _in_one_campaign(outputs, results[rows], modelled)
    return marked
