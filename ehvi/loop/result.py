"""What a campaign has found."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .._extras import extra
from ..campaign.evaluation import Evaluation
from ..problem.problem import Problem
from ..proposal.data import Data
from ..proposal.forecast import Forecast
from ..proposal.settings import Settings
from .outcomes import Outcomes


class Result(Outcomes):
    """The finished evaluations, in the order that they finished, in your units and directions.

    `X`, `Y`, `C`, `status`, `messages`, `feasible`, `on_front` and `history` have one row for each,
    failed ones included. `len(result)` is their number.

    Attributes:
        stop_reason: Why `optimize` returned: `"budget"`, `"callback"`, `"interrupted"` or
            `"exhausted"`. Otherwise None.
    """

    stop_reason: str | None

    def __init__(self, problem: Problem, evaluations: Iterable[Evaluation]) -> None:
        self._space = problem.space
        self._finished = [e for e in evaluations if e.status != "pending"]
        self.forecast = Forecast(problem, Settings(), Data.gather(problem, self._finished))
        data, self.stop_reason = self.forecast.data, None
        rows = np.hstack([data.Y * problem.outputs.sign, data.C])
        super().__init__(problem.outputs, self._for_all(rows, np.nan))

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: vars(self)[key] for key in ("_believed", "stop_reason") if key in vars(self)}
        return kept | {"problem": self.forecast.problem, "_finished": self._finished}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "problem" not in state:  # release 0.1
            state["problem"] = Problem(state["_space"], state["_outputs"], state["_noisy"])
        Result.__init__(self, state["problem"], state["_finished"])
        vars(self).update({key: state[key] for key in ("_believed", "stop_reason") if key in state})

    def __repr__(self) -> str:
        return (
            f"<Result of {len(self)} evaluations: {self.status.count('failed')} failed, "
            f"{self.on_front.sum()} on the front, hypervolume {self.hypervolume:.6g}>"
        )

    def _for_all(self, rows: NDArray[Any], filler: Any) -> NDArray[Any]:
        """Spread the rows of the successes over all evaluations."""
        spread = np.full((len(self._finished), *rows.shape[1:]), filler, dtype=rows.dtype)
        spread[self.forecast.data.succeeded] = rows
        return spread

    @cached_property
    def _believed(self) -> tuple[Array, NDArray[np.bool_]]:
        Y, feasible = self.forecast.believed()
        return self._for_all(Y, np.nan), self._for_all(feasible, False)

    @property
    def variables(self) -> list[str]:
        """The names of the variables."""
        return list(self._space.names)

    @property
    def X(self) -> Any:
        """The points: an (n, m) array, or a list of dicts for named variables."""
        return self._points(self._finished)

    def _points(self, evaluations: Iterable[Evaluation]) -> Any:
        points = [self._space.present(e.values) for e in evaluations]
        return points if self._space.named else np.array(points).reshape(-1, len(self.variables))

    @property
    def status(self) -> list[str]:
        """`"ok"` or `"failed"`."""
        return [e.status for e in self._finished]

    @property
    def messages(self) -> list[str]:
        """Why an evaluation failed; empty for the others."""
        return [e.message for e in self._finished]

    @property
    def pareto_X(self) -> Any:
        """The points of the front, in the form of `X`."""
        return self._points(self._finished[i] for i in np.flatnonzero(self.on_front))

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
