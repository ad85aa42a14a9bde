"""The rows of the page: the finished evaluations, then the pending ones."""

import numbers as abstract
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from .._arrays import Array
from ..loop.outcomes import Outcomes
from ..loop.result import Result
from .wording import counted, listed, numbers

Column = dict[str, Any]

# Each state but the first two, as the summary counts it.
_COUNTED = {
    "breaks a limit": "outside the limits on results",
    "outside the space": "outside the present ranges or constraints",
    "partial": "partly measured",
    "failed": "failed",
    "pending": "pending",
}


def _blank(value: Any) -> bool:
    try:
        return value is None or bool(value != value)
    except (TypeError, ValueError):  # pandas.NA has no truth, and an array has several
        return np.ndim(value) == 0


def _column(name: str, role: str, cells: Iterable[Any], hover: str | None = None) -> Column:
    """Return a column's texts and, if it holds nothing but numbers, the values to sort it by."""
    cells = [
        None if _blank(cell) or (isinstance(cell, str) and not cell) else cell for cell in cells
    ]
    column: Column = {"name": name, "role": role, "hover": hover or name}
    column["text"] = ["" if cell is None else str(cell) for cell in cells]
    filled = [cell for cell in cells if cell is not None]
    if all(isinstance(cell, abstract.Real) and not isinstance(cell, bool) for cell in filled):
        values = np.array(cells, dtype=float)
        column["values"] = listed(values)
        if not all(isinstance(cell, abstract.Integral) for cell in filled):
            column["text"] = numbers(values)
    else:
        with suppress(TypeError, ValueError):  # numbers in text are shown as they are
            values = np.array([np.nan if cell is None else float(str(cell)) for cell in cells])
            if np.isfinite(values).sum() == len(filled):
                column["values"] = listed(values)
    return column


class Experiments:
    """`measured` and `believed` are (rows, r), and differ where the results are noisy."""

    def __init__(self, result: Outcomes, labels: Any, columns: Any) -> None:
        self.result, self.outputs = result, result.outputs
        self.predictor = result.predictor if isinstance(result, Result) else None
        self._evaluations = result.evaluations if isinstance(result, Result) else []
        self._count = max(len(result), len(self._evaluations))
        self.labels = [f"#{i + 1}" for i in range(len(result))]
        self.labels += [f"pending {i + 1}" for i in range(self._count - len(result))]
        if labels is not None:
            given = self._one_each("labels", labels)
            self.labels[: len(given)] = map(str, given)
        if columns is not None and not hasattr(columns, "items"):
            raise ValueError("columns must be a dict or a DataFrame, with a value an experiment")
        self._extra = [
            (str(name), self._one_each(f"columns[{name!r}]", cells))
            for name, cells in (() if columns is None else columns.items())
        ]

        self.measured = np.full((self._count, len(self.outputs.names)), np.nan)
        self.measured[: len(result)] = np.hstack([result.Y, result.C])
        self.believed = self.measured.copy()
        self.noisy = bool(self.predictor and self.predictor.problem.noisy)
        if self.predictor and len(self.predictor.data.U):
            rows = np.flatnonzero(self.predictor.data.succeeded)
            self.believed[rows] = self.predictor.believed()[0]
            self.noisy = not np.array_equal(self.believed, self.measured, equal_nan=True)
        self.states = self._states()

    def _one_each(self, argument: str, given: Any) -> list[Any]:
        if isinstance(given, str | bytes | dict | set) or not isinstance(given, Iterable):
            raise ValueError(f"{argument} must be a list, with one entry an experiment")
        given, finished = list(given), len(self.result)
        if len(given) not in (finished, self._count):
            pending = f" and {self._count - finished} pending" if self._count > finished else ""
            raise ValueError(
                f"{argument} has {len(given)} entries, but the result has {finished} finished "
                f"evaluations{pending}"
            )
        return given

    def _states(self) -> list[str]:
        result = self.result
        status = np.array(result.status, dtype=str)
        best = "best trade-off" if len(result.objectives) > 1 else "best"
        states = np.select(
            [status != "ok", result.on_front, ~result.inside, ~result.feasible],
            [status, best, "outside the space", "breaks a limit"],
            "dominated",
        )
        return [*states.tolist(), *["pending"] * (self._count - len(result))]

    @property
    def losses(self) -> Array:
        """What is minimised, (rows, d), as believed."""
        return self.outputs.minimised(self.believed)

    @property
    def goals(self) -> list[str]:
        """For each objective, "maximise", "minimise" or its target."""
        return [
            ("maximise" if sign < 0 else "minimise")
            if np.isnan(target)
            else f"target {target:.12g}"
            for sign, target in zip(self.outputs.sign, self.outputs.targets, strict=True)
        ]

    def summary(self) -> str:
        """Count the experiments."""
        tally = Counter(self.states)
        parts = [f"{tally[state]:,} {text}" for state, text in _COUNTED.items() if tally[state]]
        total = counted(self._count, "experiment")
        return f"{total}, of which {', '.join(parts)}." if parts else f"{total}."

    def limit(self, k: int) -> str:
        """Put the limits on result k in words, if it has any."""
        low, high = self.outputs.lower[k], self.outputs.upper[k]
        if np.isfinite([low, high]).all():
            return f"from {low:.12g} to {high:.12g}"
        if np.isfinite(low):
            return f"at least {low:.12g}"
        return f"at most {high:.12g}" if np.isfinite(high) else ""

    def results(self) -> list[Column]:
        """Return a column for each result, as believed."""
        roles = self.goals + [
            self.limit(k) for k in range(len(self.goals), len(self.outputs.names))
        ]
        return list(map(_column, self.outputs.names, roles, self.believed.T.tolist()))

    def variables(self) -> list[Column]:
        """Return a column for each variable."""
        if not self.predictor:
            return []
        space, columns = self.predictor.problem.space, []
        for j, name in enumerate(space.names):
            cells = [evaluation.values[j] for evaluation in self._evaluations]
            column = _column(name, "variable", map(str, cells) if space.levels[j] else cells)
            columns.append(column)
        return columns

    def extras(self) -> list[Column]:
        """Return the caller's columns."""
        return [
            _column(name, "", cells + [None] * (self._count - len(cells)))
            for name, cells in self._extra
        ]

    def data(self) -> dict[str, Any]:
        """Return what the table and the hover texts show."""
        columns = self.results() + self.variables()
        for name, raw, mean in zip(
            self.outputs.names, self.measured.T, self.believed.T, strict=True
        ):
            if not np.array_equal(raw, mean, equal_nan=True):
                columns.append(_column(name, "as measured", raw.tolist(), f"measured {name}"))
        if isinstance(self.result, Result):
            pending = [None] * (self._count - len(self.result))
            for name, std in zip(self.outputs.names, self.result.std.T, strict=True):
                if not np.isnan(std).all():
                    columns.append(_column(name, "standard error", [*std, *pending], f"± {name}"))
        columns += self.extras()
        if any(messages := [evaluation.message for evaluation in self._evaluations]):
            columns.append(_column("why it failed", "", messages))
        return {"labels": self.labels, "states": self.states, "columns": columns}
