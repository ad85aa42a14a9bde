"""Whether a told point is what a lab would make of one that was asked for.

A number is a plausible rounding if it is within a thousandth of the range, or is the nearest
multiple of a round step: a power of ten up to a third of the range, or 2, 2.5 or 5 times one up to
an eighth. With a step up to a twentieth it may be either neighbouring multiple, as when digits are
cut off. A variable with few values may only lose decimals. One part of a declared sum may instead
make up for the rounding of the others, as water does in a recipe.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from ..problem.constraints import Linear
from ..problem.problem import Problem
from ..problem.space import Space, Values
from ..problem.variables import Categorical
from .evaluation import Evaluation

NEAR = 1e-3
COARSEST = 1 / 3
_FEW_VALUES = 50


def _rounds(variable: Any, told: Any, asked: Any, coarsest: float) -> bool:
    if isinstance(variable, Categorical):
        return bool(variable.encode(told) == variable.encode(asked))
    gap, place = abs(told - asked), variable.encode(told)
    few = 0 < variable.cells <= _FEW_VALUES
    if not gap or (abs(variable.encode(asked) - place) <= (1e-6 if few else NEAR)):
        return True
    first = math.floor(math.log10(gap))
    for exponent, factor in product(range(first, first + 5), (1,) if few else (1, 2, 2.5, 5)):
        step = factor * 10.0**exponent
        width = abs(variable.encode(told + step) - place) / (1 + 1e-9)
        if width > min(coarsest, 1 if factor == 1 else 1 / 8) or (few and step > 1):
            continue
        reach = 1 - 1e-6 if width <= 1 / 20 and not few else 0.5 + 1e-9
        if gap <= reach * step and math.isclose(told, round(told / step) * step, rel_tol=1e-6):
            return True
    return False


def _makes_up(space: Space, total: Linear, name: str, told: Values, asked: Values) -> bool:
    """Say whether this part has moved by what keeps a fixed sum as it was."""
    if total.equals is None or not total.weights.get(name):
        return False
    j, columns = space.names.index(name), map(space.names.index, total.names)
    drift = sum(
        w * (told[k] - asked[k]) for k, w in zip(columns, total.weights.values(), strict=True)
    )
    part: Any = space.variables[j]
    allowed = min(NEAR * (part.high - part.low), abs(told[j] - asked[j]) / 2)
    return bool(abs(drift / total.weights[name]) <= allowed)


def is_rounding(problem: Problem, told: Values, asked: Values, coarsest: float = COARSEST) -> bool:
    """Say whether each variable is plausibly rounded, by steps up to that share of its range."""
    space = problem.space
    sums = [c for c in problem.region.declared if isinstance(c, Linear)]
    for name, variable, value, origin in zip(
        space.names, space.variables, told, asked, strict=True
    ):
        if not _rounds(variable, value, origin, coarsest):
            if not any(_makes_up(space, total, name, told, asked) for total in sums):
                return False
            sums = [total for total in sums if name not in total.names]
    return True


def is_near(space: Space, told: Values, other: Values) -> bool:
    """Say whether two points differ by no more than the digits that a file would keep."""
    triples = zip(space.variables, told, other, strict=True)
    return all(_rounds(variable, value, origin, 0) for variable, value, origin in triples)


def inside(problem: Problem, evaluations: Sequence[Evaluation], U: Array) -> NDArray[np.bool_]:
    """Say which evaluations, at `U`, lie in the present space, or only left it by rounding."""
    space, region = problem.space, problem.region
    within = space.contains(U) & region.keeps(U)
    for k in np.flatnonzero(~within).tolist():
        told, asked = evaluations[k].values, evaluations[k].asked
        if asked is not None and is_rounding(problem, told, asked):
            origin = space.encode(asked)[None]
            within[k] = (space.contains(origin) & region.keeps(origin))[0]
    return within
