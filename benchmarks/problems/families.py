"""Seeded families of problems on the unit cube, each with one kind of difficulty.

In most, objective k is a landscape of z = R_k (x - c_k), with its own rotation R_k and optimum c_k.
The optima lie round a point that is off the centre in every variable. A problem is named
FAMILY-DxM, for D objectives and M variables, and its name is its seed.
"""

from collections.abc import Callable
from zlib import crc32

import numpy as np
from numpy.random import Generator
from scipy.stats import ortho_group

from .base import Array

Function = Callable[[Array], Array]


def _square(Z: Array) -> Array:
    """Return the squared length, scaled to be near 1 at a random point."""
    return 6 * (Z**2).mean(axis=-1)


def _ellipsoid(Z: Array, _: Generator) -> Array:
    """Bad conditioning: the curvatures span a factor of 1,000."""
    return 5 * _square(Z * np.logspace(0, -1.5, Z.shape[1]))


def _cone(Z: Array, _: Generator) -> Array:
    """Kinks: a sum of absolute values."""
    return np.abs(Z).mean(axis=1)


def _valley(Z: Array, _: Generator) -> Array:
    """A curved valley: Rosenbrock's."""
    W = 1 + 2.5 * Z
    return (100 * (W[:, 1:] - W[:, :-1] ** 2) ** 2 + (W[:, :-1] - 1) ** 2).mean(axis=1)


def _ripples(Z: Array, _: Generator) -> Array:
    """Many optima on a grid: Rastrigin's, with five periods a unit."""
    return _square(Z) + 0.15 * (1 - np.cos(10 * np.pi * Z)).mean(axis=1)


def _peaks(Z: Array, rng: Generator) -> Array:
    """Many optima without a trend: the deepest of twelve wells."""
    places = np.vstack([np.zeros(Z.shape[1]), rng.normal(0, 0.35, (11, Z.shape[1]))])
    depths, widths = np.append(1, rng.uniform(0.4, 0.85, 11)), rng.uniform(0.15, 0.5, 12)
    return 1 - (depths * np.exp(-_square(Z[:, None] - places) / widths)).max(axis=1)


def _terraces(Z: Array, _: Generator) -> Array:
    """Plateaus: a bowl cut into steps, and flat beyond its rim."""
    return np.minimum(np.floor(25 * np.sqrt(_square(Z))) / 25, 1.1) ** 2


def _decades(Z: Array, _: Generator) -> Array:
    """Values that span many powers of ten."""
    return np.exp(7 * np.sqrt(_square(Z) + 0.05))


_LANDSCAPES: dict[str, Callable[[Array, Generator], Array]] = {
    "Sphere": lambda Z, _: _square(Z),
    "Ellipsoid": _ellipsoid,
    "Cone": _cone,
    "Valley": _valley,
    "Ripples": _ripples,
    "Peaks": _peaks,
    "Terraces": _terraces,
    "Decades": _decades,
}


def _off_centre(rng: Generator, m: int) -> Array:
    return 0.5 + rng.choice([-1, 1], m) * rng.uniform(0.12, 0.3, m)


def _landscapes(family: str, d: int, m: int, rng: Generator) -> tuple[Function, Array]:
    optima = (_off_centre(rng, m) + rng.uniform(-0.3, 0.3, (d, m))).clip(0.02, 0.98)
    rotations = [ortho_group.rvs(m, random_state=rng) for _ in range(d)]
    seeds, units = rng.integers(2**32, size=d), 10 ** rng.uniform(-1, 2, d)

    def evaluate(X: Array) -> Array:
        columns = [
            _LANDSCAPES[family]((X - optimum) @ rotation, np.random.default_rng(seed))
            for optimum, rotation, seed in zip(optima, rotations, seeds, strict=True)
        ]
        return units * np.column_stack(columns)

    return evaluate, rng.dirichlet(np.full(d, 0.5), 500) @ optima


def _sparse(d: int, m: int, rng: Generator) -> tuple[Function, Array]:
    """Only six of the variables matter."""
    active = rng.choice(m, 6, replace=False)
    evaluate, good = _landscapes("Ellipsoid", d, 6, rng)
    X = rng.random((len(good), m))
    X[:, active] = good
    return lambda X: evaluate(X[:, active]), X


def _penalty(d: int, m: int, rng: Generator) -> tuple[Function, Array]:
    """Every objective is a million beyond a plane, which cuts off a tenth of the best points."""
    evaluate, good = _landscapes("Sphere", d, m, rng)
    normal = good.mean(axis=0) - 0.5 + rng.normal(0, 0.2, m)
    edge = np.quantile(good @ normal, 0.9)
    return lambda X: np.where((X @ normal > edge)[:, None], 1e6, evaluate(X)), good


def _bent(d: int, m: int, rng: Generator) -> tuple[Function, Array]:
    """A concave front: d - 1 variables place a point on it, and the best of the rest bend along."""
    order, middle = rng.permutation(m), _off_centre(rng, m - d + 1)
    waves, phases = rng.uniform(-5, 5, (d - 1, len(middle))), rng.uniform(0, 2 * np.pi, len(middle))

    def best(place: Array) -> Array:
        return middle + 0.2 * np.sin(place @ waves + phases)

    def evaluate(X: Array) -> Array:
        place, rest = X[:, order[: d - 1]], X[:, order[d - 1 :]]
        angles, ones = np.pi / 2 * place, np.ones((len(X), 1))
        shape = np.hstack([ones, np.cos(angles).cumprod(axis=1)]) * np.hstack(
            [np.sin(angles), ones]
        )
        return shape + _square(rest - best(place))[:, None]

    place = rng.random((500, d - 1))
    return evaluate, np.hstack([place, best(place)])[:, order.argsort()]


_OTHERS = {"Sparse": _sparse, "Penalty": _penalty, "Bent": _bent}
FAMILIES = (*_LANDSCAPES, *_OTHERS)


def build(family: str, d: int, m: int) -> tuple[Function, Array]:
    """Return the objectives, and points near the Pareto set from which to survey the front."""
    rng = np.random.default_rng([crc32(family.encode()), d, m])
    return _OTHERS[family](d, m, rng) if family in _OTHERS else _landscapes(family, d, m, rng)
