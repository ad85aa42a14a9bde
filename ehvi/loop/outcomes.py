"""Objective values and their front, whatever points they came from."""

from functools import cached_property

import moocore
import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..problem.outputs import Outputs
from ..proposal.front import default_ref, on_front


class Outcomes:
    """Rows of objectives, then constraints, in the user's directions. A failed row is NaN."""

    def __init__(self, outputs: Outputs, rows: Array) -> None:
        self._outputs, self._rows = outputs, rows

    def __len__(self) -> int:
        return len(self._rows)

    @cached_property
    def _believed(self) -> tuple[Array, NDArray[np.bool_]]:
        """The minimised objectives by which rows are judged, and which rows are feasible."""
        return self.Y * self._outputs.sign, self._complete & (self.C <= 0).all(axis=1)

    @property
    def _complete(self) -> NDArray[np.bool_]:
        return np.array(self.status, dtype=str) == "ok"

    @property
    def objectives(self) -> list[str]:
        """The names of the objectives."""
        return list(self._outputs.objectives or ())

    @property
    def maximize(self) -> NDArray[np.bool_]:
        """For each objective, whether it is maximised."""
        return self._outputs.sign < 0

    @property
    def Y(self) -> Array:
        """The objectives as returned, (n, d). A failed row is NaN."""
        return self._rows[:, : len(self.objectives)].copy()

    @property
    def C(self) -> Array:
        """The measured constraints, (n, k). A failed row is NaN."""
        return self._rows[:, len(self.objectives) :].copy()

    @property
    def status(self) -> list[str]:
        """`"ok"` or `"failed"`."""
        return ["failed" if missing.all() else "ok" for missing in np.isnan(self._rows)]

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """Whether an evaluation succeeded and keeps the measured constraints."""
        return self._believed[1].copy()

    @property
    def on_front(self) -> NDArray[np.bool_]:
        """Whether an evaluation is feasible and dominated by no feasible one."""
        return on_front(*self._believed)

    @property
    def pareto_Y(self) -> Array:
        """The front's objectives. With `noisy=True` they are the models' means, not raw values."""
        return self._believed[0][self.on_front] * self._outputs.sign

    @property
    def ref(self) -> Array | None:
        """The reference point: yours, or else the one chosen from the data, if there are any."""
        if self._outputs.ref is not None:
            return np.array(self._outputs.ref)
        if not self._complete.any():
            return None
        Y = self._believed[0]
        return default_ref(Y[self._complete], Y[self.on_front]) * self._outputs.sign

    @cached_property
    def _counted(self) -> tuple[NDArray[np.intp], Array]:
        """The rows that have a volume, and their minimised objectives less the reference."""
        (Y, feasible), ref = self._believed, self.ref
        Y = Y if ref is None else Y - ref * self._outputs.sign
        rows = np.flatnonzero(feasible & (Y < 0).all(axis=1))
        return rows, Y[rows]

    @cached_property
    def hypervolume(self) -> float:
        """The hypervolume of the front, up to `ref`."""
        return _volume(self._counted[1])

    @cached_property
    def history(self) -> Array:
        """The hypervolume after each evaluation, all up to the final `ref`."""
        rows, Y = self._counted
        gains = np.zeros(len(self))
        for i, row in enumerate(rows):
            if not (Y[:i] <= Y[i]).all(axis=1).any():
                gains[row] = max(0, np.prod(-Y[i]) - _volume(np.maximum(Y[:i], Y[i])))
        # The sum of the gains is the hypervolume, but for rounding.
        total = gains.cumsum()
        return total / total[-1] * self.hypervolume if gains.any() else total


def _volume(Y: Array) -> float:
    """Return the hypervolume up to the origin."""
    Y = Y[on_front(Y, np.ones(len(Y), dtype=bool))]
    return float(moocore.hypervolume(Y, ref=np.zeros(Y.shape[1]))) if len(Y) else 0.0
