"""Results that stand for "this did not work", such as 1e6, which the models take for failures.

A penalty says nothing about the function, and its cliff would be all that a model sees.
"""

import numpy as np

from .._arrays import Array, Mask
from ..problem.outputs import Outputs
from .data import Observations
from .front import on_front


def _beyond_a_gap(y: Array, U: Array) -> Mask:
    """Mark the highest values, if a gap that is wide beside all the lower ones sets them apart."""
    values, counts = np.unique(y[~np.isnan(y)] / 2, return_counts=True)
    if len(values) < 3:
        return np.zeros(len(y), dtype=bool)
    edges = values[1:-1]
    gap, below, above = values[2:] - edges, edges - values[0], values[-1] - values[2:]
    count = counts[::-1].cumsum()[::-1][2:]
    # The fewer values there are on either side, the likelier a gap is to be chance.
    few = (count == 1) | (edges == values[1])
    width = np.where(few, 100, np.where(count == 2, 10, 2))
    if (constant := (gap / 10 > above) & (gap / width > below)).any():
        return y / 2 > edges[constant][-1]
    for edge in edges[2:][gap[2:] / 1000 > below[2:]][::-1]:
        # A search that has closed in on an optimum leaves such a gap too, but in one small place.
        high, low = y / 2 > edge, y / 2 <= edge
        if np.ptp(U[low], axis=0).sum() > 0.5 * np.ptp(U[high], axis=0).sum():
            return high
    return np.zeros(len(y), dtype=bool)


def _repeated(Y: Array, U: Array) -> Mask:
    """Mark a poor row that three different points share, where most other rows are distinct."""
    marked = np.zeros(len(Y), dtype=bool)
    if len(np.unique(Y[:, 0])) > len(Y) - 2:
        return marked
    rows, index, counts = np.unique(Y, axis=0, return_inverse=True, return_counts=True)
    same = index.ravel() == counts.argmax()
    rest = len(rows) - 1
    if rest < 3 or rest < 0.6 * len(np.unique(U[~same], axis=0)):
        return marked
    poor = (rows[counts.argmax()] > np.median(Y[~same], axis=0)).all()
    return same if poor and len(np.unique(U[same], axis=0)) >= 3 else marked


def penalised(outputs: Outputs, data: Observations, modelled: Mask) -> Mask:
    """Mark the rows that hold a penalty, judging by the results that are `modelled`.

    A group of rows is left alone if one of them might be wanted: two clusters can be a trade-off.
    """
    d, Y, U = data.Y.shape[1], data.Y, data.U
    excess = np.maximum(outputs.lower - data.results, data.results - outputs.upper)[:, d:]
    feasible, ref = outputs.feasible(data.results), outputs.minimised_ref
    marked = np.zeros(len(U), dtype=bool)

    def unwanted(group: Mask) -> bool:
        useful = feasible & ~marked
        if ref is not None:
            useful &= ~(group & (ref <= Y).any(axis=1))
        return not on_front(Y, useful)[group].any()

    for y in np.hstack([Y, excess]).T[modelled]:
        for _ in range(3):  # a program may have several penalties
            group = _beyond_a_gap(np.where(marked, np.nan, y), U)
            if not group.any() or not (unwanted(group) or _absurd(y[group], y[~group & ~marked])):
                break
            marked |= group
    rows = np.flatnonzero(data.complete & ~marked)
    if modelled[:d].sum() > 1 and len(rows):  # one value alone may be a plateau, as no yield is
        group = np.zeros(len(U), dtype=bool)
        group[rows] = _repeated(Y[rows][:, modelled[:d]], U[rows])
        marked |= group & (group.any() and unwanted(group))
    return marked


def _absurd(high: Array, rest: Array) -> bool:
    """Say whether one exact value is so far off that no trade-off is meant."""
    size = np.nanmax(np.abs(rest))
    return bool(high.min() == high.max() and high[0] / 1000 > size)
