"""The paper's ten problems: three objectives, at the paper's reference points."""

import csv
from functools import cache
from pathlib import Path

import numpy as np
from pymoo.problems import get_problem
from pymoo.problems.many.wfg import WFG9

from .base import Array, Problem, from_pymoo, unit_bounds

NAMES = ("DTLZ1", "DTLZ2", "DTLZ3", "DTLZ4", "DTLZ5", "DTLZ7", "MaF1", "MaF5", "MaF12", "MaF13")
VARIABLES = (6, 18)


@cache
def published() -> list[dict[str, str]]:
    """Return the cells of the paper's two hypervolume tables."""
    with (Path(__file__).parents[1] / "paper_tables.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def _sin(t: Array) -> Array:
    return np.sin(np.pi / 2 * t)


def _cos(t: Array) -> Array:
    return np.cos(np.pi / 2 * t)


def _distance(X: Array) -> Array:
    return 1 + ((X[:, 2:] - 0.5) ** 2).sum(axis=1, keepdims=True)


def _maf1(X: Array) -> Array:
    a, b = X[:, 0], X[:, 1]
    return _distance(X) * np.column_stack([1 - a * b, 1 - a * (1 - b), a])


def _maf5(X: Array) -> Array:
    a, b = X[:, 0] ** 100, X[:, 1] ** 100
    shape = np.column_stack([8 * _cos(a) * _cos(b), 4 * _cos(a) * _sin(b), 2 * _sin(a)])
    return _distance(X) * shape


def _maf13(X: Array) -> Array:
    m = X.shape[1]
    a, b = X[:, 0], X[:, 1]
    y = X - 2 * b[:, None] * np.sin(2 * np.pi * a[:, None] + np.arange(1, m + 1) * np.pi / m)
    penalty = np.column_stack([2 * (y[:, k - 1 :: 3] ** 2).mean(axis=1) for k in (4, 5, 3)])
    return np.column_stack([_sin(a), _cos(a) * _sin(b), _cos(a) * _cos(b)]) + penalty


class _MaF12(WFG9):
    """WFG9 with two position variables, which pymoo's constructor refuses but computes well."""

    def validate(self, *_: int) -> None:
        """Accept k = 2."""


def build(name: str, m: int) -> Problem:
    """Return one of NAMES with m variables."""
    cell = next(cell for cell in published() if cell["problem"] == name)
    ref = np.array(cell["ref"].split(), dtype=float)
    if name.startswith("DTLZ"):
        return from_pymoo(get_problem(name.lower(), n_var=m, n_obj=3), ref)
    if name == "MaF12":
        return from_pymoo(_MaF12(n_var=m, n_obj=3, k=2, l=m - 2), ref)
    bounds = unit_bounds(m)
    if name == "MaF13":
        bounds[2:] = -2, 2
    return Problem(bounds, ref, {"MaF1": _maf1, "MaF5": _maf5, "MaF13": _maf13}[name])
