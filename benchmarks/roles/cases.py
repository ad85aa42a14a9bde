"""The problems. Every objective is minimised, and a point is a dict.

The seeded families are split into a half for tuning and a half that is held out. Each has sources
of three kinds, on a scale and offset of their own:

    related       the optimum has moved a little, and a smooth error of a tenth is added
    unrelated     the variables are shuffled, and some reversed
    misleading    the same landscape, whose optimum has moved by 0.3 in every variable
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd

from ..problems import families
from ..problems.base import Array

Point = dict[str, Any]
Function = Callable[[Array], Array]
HALVES = {
    "tuning": ["Sphere-2x5", "Valley-2x4", "Peaks-2x4", "Bent-3x5"],
    "held-out": ["Ellipsoid-2x6", "Cone-3x5", "Ripples-2x4", "Decades-2x5"],
}
TABLES = ["Reizman", "Catechol"]
MULTI_FIDELITY = ["MOMFBraninCurrin", "MOMFPark"]
OLD_ROWS = 40


@dataclass(frozen=True)
class Case:
    """`variables` has a pair of bounds or a list of choices. `best` is the best hypervolume known.

    `old` has each earlier task's points and results; `cheap` is the function at the lower level.
    """

    variables: dict[str, Any]
    f: Callable[[Point], Array]
    ref: Array
    best: float
    budget: int = 16
    old: list[tuple[list[Point], Array]] = field(default_factory=list)
    cheap: Callable[[Point], Array] | None = None
    candidates: list[Point] | None = None

    def regret(self, points: list[Point]) -> float:
        """Return 1 less the share of the best hypervolume that these points have."""
        Y = np.reshape([self.f(x) for x in points], (-1, len(self.ref)))
        return 1 - moocore.hypervolume(Y, ref=self.ref) / self.best if len(Y) else 1.0


def _evolved(f: Function, X: Array, rounds: int, size: int, rng: np.random.Generator) -> Array:
    """Return X and the offspring of some rounds, each of which mutates the front so far."""
    Y = f(X)
    for _ in range(rounds):
        parents = rng.choice(X[moocore.is_nondominated(Y)], size)
        steps = 10 ** rng.uniform(-2 if size > 1 else -1.2, -0.6, (size, 1))
        young = (parents + steps * rng.standard_normal(parents.shape)).clip(0, 1)
        X, Y = np.vstack([X, young]), np.vstack([Y, f(young)])
    return X


def _on_cube(f: Function, m: int) -> Callable[[Point], Array]:
    return lambda x: f(np.array([[x[f"x{j}"] for j in range(m)]]))[0]


def _surveyed(f: Function, good: Array, ref: Array | None = None) -> Case:
    """Return the case of a function. By default `ref` is the median of random results."""
    rng, m = np.random.default_rng(0), good.shape[1]
    front = moocore.filter_dominated(f(_evolved(f, good.clip(0, 1), 25, 300, rng)))
    if ref is None:
        nadir = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
        ref = np.maximum(np.median(f(rng.random((1000, m))), axis=0), nadir)
    variables = {f"x{j}": (0.0, 1.0) for j in range(m)}
    return Case(variables, _on_cube(f, m), ref, moocore.hypervolume(front, ref=ref))


@cache
def family(name: str) -> tuple[Function, Array, Case]:
    """Return a family's function, points near its Pareto set, and its plain case."""
    kind, _, size = name.partition("-")
    f, good = families.build(kind, *map(int, size.split("x")))
    return f, good, _surveyed(f, good)


def source(name: str, kind: str, rng: np.random.Generator) -> Function:
    """Return another function of a family's variables."""
    f, good, case = family(name)
    m, d = good.shape[1], len(case.ref)
    size = np.subtract(*np.quantile(f(rng.random((500, m))), [0.75, 0.25], axis=0))
    scale, offset = 2 ** rng.uniform(-1, 1, d), size * rng.uniform(-1, 1, d)
    waves, phases = rng.normal(0, 2, (m, d)), rng.uniform(0, 2 * np.pi, d)
    order, reversed_ = rng.permutation(m), rng.permutation(m) < (m + 1) // 2
    shift = rng.normal(0, 0.03, m) if kind == "related" else 0.3 * np.sign(good.mean(0) - 0.5)

    def g(X: Array) -> Array:
        moved = np.where(reversed_, 1 - X, X)[:, order] if kind == "unrelated" else X + shift
        return scale * (f(moved) + 0.1 * size * np.sin(X @ waves + phases)) + offset

    return g


def with_task(name: str, kind: str, seed: int) -> Case:
    """Add an earlier campaign: 15 random points, and 25 mutations of its front."""
    rng, case = np.random.default_rng([seed, 1]), family(name)[2]
    g = source(name, kind, rng)
    X = _evolved(g, rng.random((15, len(case.variables))), OLD_ROWS - 15, 1, rng)
    points = [dict(zip(case.variables, x, strict=True)) for x in X.tolist()]
    return Case(case.variables, case.f, case.ref, case.best, old=[(points, g(X))])


def with_level(name: str, kind: str, seed: int) -> Case:
    """Add a cheap level. BoTorch's two functions have their own, at a fidelity of 0."""
    if name in MULTI_FIDELITY:
        return _multi_fidelity(name)
    case = family(name)[2]
    cheap = _on_cube(source(name, kind, np.random.default_rng([seed, 1])), len(case.variables))
    return Case(case.variables, case.f, case.ref, case.best, cheap=cheap)


@cache
def _multi_fidelity(name: str) -> Case:
    import torch
    from botorch.test_functions import multi_objective_multi_fidelity

    problem = getattr(multi_objective_multi_fidelity, name)(negate=False)
    m = problem.dim - 1

    def at(level: float) -> Function:
        return lambda X: problem(torch.tensor(np.c_[X, np.full(len(X), level)])).numpy()

    case = _surveyed(at(1), np.random.default_rng(0).random((2000, m)), np.zeros(2))
    return Case(case.variables, case.f, case.ref, case.best, cheap=_on_cube(at(0), m))


def at_context(name: str, seed: int, context: float) -> Case:
    """Return the case whose optimum a context, from 0 to 1, has moved by up to 0.2 a variable."""
    f, good, case = family(name)
    shift = 0.4 * (context - 0.5) * np.random.default_rng([seed, 1]).choice([-1, 1], good.shape[1])
    return _surveyed(lambda X: f(X - shift), good + shift, case.ref)


def table(name: str, folder: Path, seed: int) -> Case:
    """Return one task of a public table, whose rows are its candidates. Repeats are averaged.

    Reizman's source is 40 rows of another of its four reactions. Catechol's are three solvents.
    """
    rng = np.random.default_rng([seed, 1])
    if name == "Reizman":
        tasks = [pd.read_csv(folder / f"reizman_suzuki_case_{k}.csv") for k in range(1, 5)]
        names, goals = ["catalyst", "t_res", "temperature", "catalyst_loading"], ["ton", "yld"]
        target, count, budget = seed % 4, 1, 16
    else:
        whole = pd.read_csv(folder / "catechol_single_solvent_yields.csv")
        tasks = [rows for _, rows in whole.groupby("SOLVENT NAME")]
        names, goals = ["Residence Time", "Temperature"], ["Product 2", "Product 3"]
        large = [k for k, rows in enumerate(tasks) if len(rows) > 30]
        target, count, budget = large[seed % len(large)], 3, 8
    variables = {
        key: sorted(set(column)) if key == "catalyst" else (column.min(), column.max())
        for key, column in pd.concat(tasks)[names].items()
    }
    tasks = [rows.groupby(names, as_index=False)[goals].mean() for rows in tasks]
    old = []
    for k in rng.choice(np.delete(np.arange(len(tasks)), target), count, replace=False):
        rows = tasks[k].iloc[rng.permutation(len(tasks[k]))[:OLD_ROWS]]
        old.append((rows[names].to_dict("records"), -rows[goals].to_numpy()))
    candidates, Y = tasks[target][names].to_dict("records"), -tasks[target][goals].to_numpy()
    results = {tuple(x.values()): y for x, y in zip(candidates, Y, strict=True)}
    ref = np.zeros(2)

    def f(x: Point) -> Array:
        return results[tuple(x[key] for key in names)]

    return Case(variables, f, ref, moocore.hypervolume(Y, ref=ref), budget, old, None, candidates)
