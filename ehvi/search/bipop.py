"""BI-pop CMA-ES (Hansen, 2009).

The runs and their stopping rules are cma's. The restart rule is written out, since cma's own draws
from NumPy's global generator.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Array
from .domain import Domain, Score

with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "Could not import matplotlib")
    import cma

_SIGMA = 0.25
_MARGIN = 0.05
_TOLERANCE = 0.1  # of the log criterion
CAP = 500  # scores a variable, for one run
RESTART_BELOW = 100  # scores a variable, over all runs


def _fold(X: Array) -> Array:
    """Mirror all of space into the cube, with a flat margin that makes its faces reachable."""
    return (1 - np.abs(1 - X % 2)) * (1 + 2 * _MARGIN) - _MARGIN


def _generations(
    score: Score, domain: Domain, rng: np.random.Generator, size: int, sigma: float
) -> Iterator[tuple[Array, Array]]:
    """Yield each population of one run with its scores, until cma stops it or `CAP` does."""
    m = len(domain.cells)
    options: dict[str, Any] = {
        "popsize": size,
        "seed": np.nan,
        "randn": lambda *shape: rng.standard_normal(shape),
        "tolfun": _TOLERANCE,
        "tolx": 1e-7,
        "tolxstagnation": False,
        "CMA_mirrors": 0,
        "updatecovwait": m // 6 + 1,  # generations between eigendecompositions
        "conditioncov_alleviate": False,
        "verbose": -9,
        "verb_log": 0,
        "signals_filename": "",
    }
    # cma needs two dimensions; a spare one is ignored.
    strategy = cma.CMAEvolutionStrategy(rng.random(max(m, 2)), sigma, options)
    for generation in range(1, CAP * max(m, 2) // size + 1):
        # `ask` files each point, to undo a transformation that we do not use. It also starts
        # cma's clock, which `tell` needs.
        X = np.asarray(strategy.ask_geno() if generation > 1 else strategy.ask())
        U = domain.snap(_fold(X[:, :m]))
        values = np.where(domain.allowed(U), score(U), -np.inf)
        yield U, values
        strategy.tell(list(X), np.minimum(-values, 1e150).tolist(), check_points=False)
        if generation % 5 == 0 and strategy.stop():  # asking is slow
            return


def maximise(
    score: Score, domain: Domain, rng: np.random.Generator, good: Array
) -> tuple[Array, Array]:
    """Restart in the regime that has used fewer scores, until both have run and enough are spent.

    The first run has the default population, and counts as small, as in cma's own `fmin`. The large
    regime doubles its population each time. The small one draws a population between the default
    and half of the large one, and a step size down to a hundredth of the default. Like the paper's
    search, it makes no use of the `good` points.
    """
    m = max(len(domain.cells), 2)
    default = large = 4 + int(3 * np.log(m))
    spent = {"large": 0, "small": 0}
    regime, size, sigma = "small", default, _SIGMA
    found: list[tuple[Array, Array]] = []
    while not spent["large"] or sum(spent.values()) < RESTART_BELOW * m:
        for generation in _generations(score, domain, rng, size, sigma):
            found.append(generation)
            spent[regime] += size
        if spent["small"] < spent["large"]:
            size = int(default * (large / (2 * default)) ** (rng.random() ** 2))
            regime, sigma = "small", _SIGMA * 100 ** -rng.random()
        else:
            large *= 2
            regime, size, sigma = "large", large, _SIGMA
    points, values = zip(*found, strict=True)
    return np.vstack(points), np.concatenate(values)
