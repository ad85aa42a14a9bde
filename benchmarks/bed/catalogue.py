"""The bed's problems, its halves and its settings.

A name ends in DxM, for D objectives and M variables. ``problems.csv`` has what `survey` found.
"""

from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import rows
from ..problems import families
from ..problems.base import Array, Problem, from_botorch, from_pymoo, unit_bounds

SURVEY = Path(__file__).parent / "problems.csv"
HALVES = ("tuning", "held-out")
NOISE = 0.05

PACKAGED = (
    "RE22-2x3", "RE23-2x4", "RE24-2x2", "RE25-2x3", "RE31-3x3", "RE32-3x4", "RE33-3x4", "RE35-3x7",
    "RE37-3x4", "RE42-4x6", "RE61-6x3", "Gao2020-3x9", "Xu2020-3x4", "BraninCurrin-2x2", "GMM-2x2",
    "WFG4-3x6",
)  # fmt: skip
SEEDED = (
    "Ellipsoid-2x8", "Ellipsoid-5x6", "Valley-2x4", "Valley-3x6", "Ripples-2x3", "Ripples-3x5",
    "Peaks-2x4", "Peaks-3x3", "Terraces-2x5", "Decades-2x6", "Decades-3x4", "Penalty-2x5",
    "Penalty-3x4", "Cone-8x5", "Bent-2x6", "Bent-3x10",
)  # fmt: skip
LARGE = (
    "Sphere-2x50", "Sphere-3x20", "Ellipsoid-2x20", "Ellipsoid-3x30", "Valley-2x20", "Ripples-2x24",
    "Cone-2x30", "Decades-2x25", "Sparse-2x50", "Sparse-3x40", "Bent-2x20", "ZDT2-2x30",
)  # fmt: skip


class Setting(NamedTuple):
    """How a problem is posed."""

    evaluations: int = 60
    large: bool = False
    noisy: bool = False
    batch: int = 1
    tells_ref: bool = True


SETTINGS = {
    "ref": Setting(),
    "no-ref": Setting(tells_ref=False),
    "noise": Setting(noisy=True),
    "batch": Setting(64, batch=8),
    "large": Setting(150, large=True),
    "large-noise": Setting(150, large=True, noisy=True),
}


def size(name: str) -> tuple[int, int]:
    """Return a problem's numbers of objectives and of variables."""
    d, m = name.split("-")[1].split("x")
    return int(d), int(m)


def half(which: str) -> list[str]:
    """Return one of HALVES: a random half of each of the three groups."""
    rng = np.random.default_rng(0)
    parts = [
        rng.permutation(group)[HALVES.index(which) :: 2] for group in (PACKAGED, SEEDED, LARGE)
    ]
    return [str(name) for part in parts for name in sorted(part)]


def cases(which: str) -> list[tuple[str, str]]:
    """Return a half's pairs of problem and setting."""
    return [
        (name, label)
        for label, setting in SETTINGS.items()
        for name in half(which)
        if setting.large == (name in LARGE)
    ]


def _from_jmetal(name: str) -> Problem:
    module = import_module(f"jmetal.problem.multiobjective.{'re' if name[:2] == 'RE' else 'rwa'}")
    source = getattr(module, name)()
    low, high = np.array([source.lower_bound, source.upper_bound], dtype=float)
    solution = source.create_solution()

    def row(x: list[float]) -> list[float]:
        solution.variables = x
        return list(source.evaluate(solution).objectives)

    def evaluate(X: Array) -> Array:
        # RE22 divides by variables that start at zero.
        return np.array([row(x) for x in np.where(X == 0, 1e-6 * high, X).tolist()])

    return Problem(np.column_stack([low, high]), np.empty(0), evaluate)


def unsurveyed(name: str) -> tuple[Problem, Array]:
    """Return a problem whose ref is not yet set, and any points known to be near its front."""
    family, (d, m) = name.split("-")[0], size(name)
    if family in families.FAMILIES:
        evaluate, good = families.build(family, d, m)
        return Problem(unit_bounds(m), np.empty(0), evaluate), good
    if family in ("BraninCurrin", "GMM"):
        problem = from_botorch(family)
    elif family.startswith(("WFG", "ZDT")):
        from pymoo.problems import get_problem

        sizes = {"n_var": m, "n_obj": d} if family.startswith("WFG") else {"n_var": m}
        problem = from_pymoo(get_problem(family.lower(), **sizes), [])
    else:
        problem = _from_jmetal(family)
    return problem, np.empty((0, m))


@cache
def surveyed() -> dict[str, dict[str, str]]:
    """Return each problem's row of the survey."""
    return {row["problem"]: row for row in rows.read(SURVEY)}


def pose(name: str, setting: Setting) -> Problem:
    """Return a problem as an optimiser meets it in a setting."""
    ref, spans = (np.array(surveyed()[name][key].split(), dtype=float) for key in ("ref", "range"))
    return replace(
        unsurveyed(name)[0],
        ref=ref,
        noise=NOISE * setting.noisy * spans,
        batch=setting.batch,
        tells_ref=setting.tells_ref,
    )
