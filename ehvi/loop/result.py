"""What a campaign has found."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._extras import extra
from .front import default_ref, on_front
from .models import Models, one_blas_thread
from .outputs import Outputs
from .record import Data, Evaluation
from .settings import Settings
from .space import Space


class Result:
    """The finished evaluations, in the order that they finished, in your units and directions.

    `X`, `Y`, `C`, `status`, `messages`, `feasible`, `on_front` and `history` have one row for each,
    failed ones included. `len(result)` is their number.

    Attributes:
        stop_reason: Why `optimize` returned: `"budget"`, `"callback"`, `"interrupted"` or
            `"exhausted"`. Otherwise None.
    """

    def __init__(
        self, space: Space, outputs: Outputs, noisy: bool, evaluations: Iterable[Evaluation]
    ) -> None:
        self._space, self._outputs, self._noisy = space, outputs, noisy
        self._finished = [e for e in evaluations if e.status != "pending"]
        self.stop_reason: str | None = None

    @classmethod
    def _of_values(cls, Y: Any, objectives: list[str], maximize: Any, ref: Any) -> "Result":
        """Return the result of objectives whose points are not known."""
        origin = np.zeros(1)
        rows = (Evaluation(i, (0.0,), origin, "ok", np.array(y)) for i, y in enumerate(Y))
        return cls(Space([(0, 1)]), Outputs.declare(objectives, 0, maximize, ref), False, rows)

    def __len__(self) -> int:
        return len(self._finished)

    def __repr__(self) -> str:
        return (
            f"<Result of {len(self)} evaluations: {self.status.count('failed')} failed, "
            f"{self.on_front.sum()} on the front, hypervolume {self.hypervolume:.6g}>"
        )

    @cached_property
    def _data(self) -> Data:
        return Data.gather(self._space, self._outputs, self._finished)

    def _for_all(self, rows: NDArray[Any], filler: Any) -> NDArray[Any]:
        """Spread the rows of the successes over all evaluations."""
        spread = np.full((len(self), *rows.shape[1:]), filler, dtype=rows.dtype)
        spread[self._data.succeeded] = rows
        return spread

    @cached_property
    def _believed(self) -> tuple[Array, NDArray[np.bool_]]:
        with one_blas_thread():
            Y, feasible = Models(self._space, Settings(noisy=self._noisy)).believed(self._data)
        return self._for_all(Y, np.nan), self._for_all(feasible, False)

    @property
    def variables(self) -> list[str]:
        """The names of the variables."""
        return list(self._space.names)

    @property
    def objectives(self) -> list[str]:
        """The names of the objectives."""
        return list(self._outputs.objectives or ())

    @property
    def maximize(self) -> NDArray[np.bool_]:
        """For each objective, whether it is maximised."""
        return self._outputs.sign < 0

    @property
    def X(self) -> Any:
        """The points: an (n, m) array, or a list of dicts for named variables."""
        return self._points(self._finished)

    def _points(self, evaluations: Iterable[Evaluation]) -> Any:
        points = [self._space.present(e.values) for e in evaluations]
        return points if self._space.named else np.array(points).reshape(-1, len(self.variables))

    @property
    def Y(self) -> Array:
        """The objectives as returned, (n, d). A failed row is NaN."""
        return self._for_all(self._data.Y * self._outputs.sign, np.nan)

    @property
    def C(self) -> Array:
        """The measured constraints, (n, k). A failed row is NaN."""
        return self._for_all(self._data.C, np.nan)

    @property
    def status(self) -> list[str]:
        """`"ok"` or `"failed"`."""
        return [e.status for e in self._finished]

    @property
    def messages(self) -> list[str]:
        """Why an evaluation failed; empty for the others."""
        return [e.message for e in self._finished]

    @property
    def feasible(self) -> NDArray[np.bool_]:
        """Whether an evaluation succeeded and keeps the measured constraints."""
        return self._believed[1].copy()

    @property
    def on_front(self) -> NDArray[np.bool_]:
        """Whether an evaluation is feasible and dominated by no feasible one."""
        return on_front(*self._believed)

    @property
    def pareto_X(self) -> Any:
        """The points of the front, in the form of `X`."""
        return self._points(self._finished[i] for i in np.flatnonzero(self.on_front))

    @property
    def pareto_Y(self) -> Array:
        """Their objectives. With `noisy=True` these are the models' means, not the raw values."""
        return self._believed[0][self.on_front] * self._outputs.sign

    @property
    def ref(self) -> Array | None:
        """The reference point: yours, or else the one chosen from the data, if there are any."""
        if self._outputs.ref is not None:
            return np.array(self._outputs.ref)
        if not self._data.succeeded.any():
            return None
        Y = self._believed[0]
        return default_ref(Y[self._data.succeeded], Y[self.on_front]) * self._outputs.sign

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

    def to_frame(self) -> Any:
        """Return a pandas DataFrame with one row an evaluation.

        Its columns are the variables, objectives and constraints, then `status`, `feasible`,
        `on_front` and `message`. Where a name is taken, the later column gets a trailing `_`.
        """
        pandas = extra("pandas", "pandas")
        names = [*self.variables, *self.objectives, *self._outputs.constraints]
        names += ["status", "feasible", "on_front", "message"]
        columns = [[e.values[j] for e in self._finished] for j in range(len(self.variables))]
        table: dict[str, Any] = {}
        rest = [*self.Y.T, *self.C.T, self.status, self.feasible, self.on_front, self.messages]
        for name, column in zip(names, columns + rest, strict=True):
            while name in table:
                name += "_"
            table[name] = column
        return pandas.DataFrame(table)


def _volume(Y: Array) -> float:
    """Return the hypervolume up to the origin."""
    Y = Y[on_front(Y, np.ones(len(Y), dtype=bool))]
    return float(moocore.hypervolume(Y, ref=np.zeros(Y.shape[1]))) if len(Y) else 0.0
