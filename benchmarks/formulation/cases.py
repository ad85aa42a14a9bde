"""The six problems. They need neither ehvi nor BayBE, which may live in different environments."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import moocore
import numpy as np
import pandas as pd

Goal = str | float  # "min", "max", or a target
_SLACK = 1e-3  # by which a method's experiment may miss a constraint


@dataclass
class Case:
    """`variables` maps a name to (low, high), or to a list of its values."""

    variables: dict[str, tuple[float, float] | list]
    goals: dict[str, Goal]
    table: pd.DataFrame | None = None
    formula: Callable[[np.ndarray], list[np.ndarray]] | None = None
    worst: list[float] = field(default_factory=list)  # of a formula's objectives, as minimised
    total: float | None = None  # the variables' sum
    most_parts: int | None = None  # how many may be above zero
    budget: int = 40

    def measure(self, X: pd.DataFrame) -> pd.DataFrame:
        """Return the experiments with their results. Raise if one is not allowed."""
        X = X[list(self.variables)].reset_index(drop=True)
        if self.table is not None:
            found = X.merge(self.table, validate="many_to_one")
            if len(found) != len(X):
                raise ValueError(f"not all of these are in the table:\n{X}")
            return found
        if not self._allowed(X.to_numpy(float), _SLACK).all():
            raise ValueError(f"not all of these keep the constraints:\n{X}")
        return X.assign(**dict(zip(self.goals, self.formula(X.to_numpy(float)), strict=True)))

    def mend(self, X: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Return the experiments, with a random one for each that breaks a constraint."""
        X = X[list(self.variables)].copy()
        if self.table is None and (bad := ~self._allowed(X.to_numpy(float), _SLACK)).any():
            X.loc[bad] = self.draw(bad.sum(), rng).to_numpy()
        return X

    def _allowed(self, X: np.ndarray, slack: float) -> np.ndarray:
        low, high = np.array(list(self.variables.values())).T
        good = ((low - slack <= X) & (high + slack >= X)).all(axis=1)
        good &= (slack < X).sum(axis=1) <= (self.most_parts or len(low))
        return good & (self.total is None or np.abs(X.sum(axis=1) - self.total) <= slack)

    def draw(self, count: int, rng: np.random.Generator) -> pd.DataFrame:
        """Return different experiments, uniformly from those allowed."""
        if self.table is not None:
            return self.table.sample(count, random_state=rng)[list(self.variables)]
        low, high = np.array(list(self.variables.values())).T
        X = np.empty((0, len(low)))
        while len(X) < count:
            new = rng.uniform(low, high, (count, len(low)))
            if self.total is not None:
                parts = rng.exponential(size=new.shape)
                parts *= new.argsort(axis=1) < (self.most_parts or len(low))
                new = self.total * parts / parts.sum(axis=1, keepdims=True)
            X = np.vstack([X, new[self._allowed(new, slack=1e-9)]])
        return pd.DataFrame(X[:count], columns=list(self.variables))

    def _minimised(self, results: pd.DataFrame) -> np.ndarray:
        signs = {"min": 1, "max": -1}
        return np.column_stack(
            [
                signs[goal] * results[name] if goal in signs else abs(results[name] - goal)
                for name, goal in self.goals.items()
            ]
        )

    @cached_property
    def _best(self) -> tuple[np.ndarray, float]:
        """The reference point, and the whole table's hypervolume or the best that can be found."""
        if self.table is not None:
            Y = self._minimised(self.table)
            return Y.max(axis=0), moocore.hypervolume(Y, ref=Y.max(axis=0))
        rng = np.random.default_rng(0)
        X = self.draw(50_000, rng).to_numpy()
        for _ in range(40):  # move points of the front along lines to others
            Y = self._minimised(self.measure(pd.DataFrame(X, columns=list(self.variables))))
            front = X[moocore.is_nondominated(Y)]
            start, end = (rows[rng.integers(len(rows), size=5000)] for rows in (front, X))
            new = start + (end - start) * rng.normal(0, 10 ** rng.uniform(-2, 0, (5000, 1)))
            new = new.clip(*np.array(list(self.variables.values())).T)
            new *= self.total / new.sum(axis=1, keepdims=True) if self.total else 1
            X = np.vstack([front, new[self._allowed(new, slack=1e-9)]])
        return np.array(self.worst), moocore.hypervolume(Y, ref=self.worst)

    def share(self, results: pd.DataFrame) -> float:
        """Return the share of the best hypervolume that these results reach."""
        ref, best = self._best
        return moocore.hypervolume(self._minimised(results), ref=ref) / best


def _coating(X: np.ndarray) -> list[np.ndarray]:
    """Scheffé polynomials for hardness, and a viscosity that blends by logarithms."""
    a, b, c, d, e, _ = (x := X / 100).T
    hardness = x @ [55, 70, 30, 45, 20, 10] + 120 * a * b + 90 * b * d - 80 * c * d
    hardness += 400 * a * d * e - 60 * b * e
    viscosity = np.exp(x @ [2.2, 3.1, 1.0, 2.6, 0.9, 0.3] + 2 * a * c - 2.5 * b * e - 1.5 * a * d)
    return [hardness, viscosity]


def _blend(X: np.ndarray) -> list[np.ndarray]:
    """Each additive saturates, some pairs help each other, and each has its price."""
    x = X / 100
    effect = (1 - np.exp(-3 * x)) @ [20, 34, 15, 42, 27, 10]
    effect += 60 * x[:, 0] * x[:, 3] + 45 * x[:, 2] * x[:, 4] - 50 * x[:, 1] * x[:, 3]
    return [effect, x @ [3, 6, 1.5, 9, 4, 1]]


def _buffer(X: np.ndarray) -> list[np.ndarray]:
    """A titration curve, and a yield that is highest on its acid side."""
    acid, base, temperature, hours = ((X - [0, 0, 20, 1]) / [1, 1, 60, 7]).T
    ph = 7.4 + 3 * np.tanh(2.2 * (base - 1.2 * acid)) - 0.8 * temperature
    rate = 3 * (0.25 + acid) * np.exp(1.2 * temperature - 0.6) / (1 + 1.5 * base)
    kept = np.exp(-0.9 * temperature**2 * hours - 0.5 * base**2)
    return [100 * (1 - np.exp(-rate * (0.15 + hours))) * kept, ph]


FORMULAS = {
    "mixture": Case(
        dict.fromkeys("abcdef", (0, 60)),
        {"hardness": "max", "viscosity": "min"},
        formula=_coating,
        worst=[-20, 15],
        total=100,
        budget=24,
    ),
    "sparse mixture": Case(
        dict.fromkeys("abcdef", (0, 100)),
        {"effect": "max", "price": "min"},
        formula=_blend,
        worst=[-10, 9],
        total=100,
        most_parts=3,
        budget=24,
    ),
    "target": Case(
        {"acid": (0, 1), "base": (0, 1), "temperature": (20, 80), "hours": (1, 8)},
        {"yield": "max", "pH": 7.0},
        formula=_buffer,
        worst=[-30, 2],
    ),
}
# A table's file, its variables and its goals. The last file has no header.
TABLES = {
    "arylation": (
        "edbo_yield_cost.csv",
        ["base", "ligand", "solvent", "concentration", "temperature"],
        {"yield": "max", "cost": "min"},
    ),
    "Suzuki": (
        "edbo_suzuki_B1.csv",
        ["ligand", "base", "solvent"],
        {"objective_conversion": "max", "objective_selectivity": "max"},
    ),
    "redoxmers": (
        "olympus_redoxmers.csv",
        ["r1", "r3", "r4", "r5"],
        {"absorption": "min", "potential": "min", "solvation": "min"},
    ),
}


def load(name: str, folder: Path | None) -> Case:
    """Return a problem. A table is read from `folder`."""
    if name in FORMULAS:
        return FORMULAS[name]
    file, names, goals = TABLES[name]
    columns = [*names, *goals]
    header = columns if name == "redoxmers" else None
    table = pd.read_csv(folder / file, names=header, keep_default_na=False)[columns]
    table = table.astype({n: float for n in names if pd.api.types.is_numeric_dtype(table[n])})
    return Case({n: sorted(table[n].unique().tolist()) for n in names}, goals, table)
