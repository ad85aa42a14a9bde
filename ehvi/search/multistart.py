"""The default search: screen many candidates, then climb the gradient from the best few."""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .domain import Domain, Score

_CANDIDATES = 600
_STARTS = 5
_STEPS = 20
_MUTATION_ROUNDS = 6
_FEW_CELLS = 30  # a variable with no more values than this is not climbed, but mutated


def _mutants(domain: Domain, rng: np.random.Generator, parents: Array, count: int) -> Array:
    """Change a few variables of each parent: by a small step, anew, or to a face of the cube."""
    m = parents.shape[1]
    U = parents[rng.integers(len(parents), size=count)]
    changed = rng.random((count, m)) < rng.uniform(0, min(1, 4 / m), (count, 1))
    changed[np.arange(count), rng.integers(m, size=count)] = True
    width = 10 ** rng.uniform(-2.5, -0.5, (count, 1))
    width = np.maximum(width, (domain.cells > 0) / np.maximum(domain.cells, 1))
    kind = rng.random((count, m))
    moved = np.where(
        (kind < 0.2) | domain.unordered,
        rng.random((count, m)),
        np.where(kind < 0.35, kind < 0.275, U + width * rng.standard_normal((count, m))),
    )
    return domain.snap(np.where(changed, moved, U))


def _best(domain: Domain, U: Array, values: Array, count: int) -> Array:
    """Return the best allowed points, without repeats."""
    chosen: dict[bytes, int] = {}
    for i in np.argsort(-values, kind="stable"):
        if len(chosen) == count:
            break
        if domain.allows is None or domain.allows(U[i]):
            chosen.setdefault(U[i].tobytes(), i)
    return U[list(chosen.values())]


def _climb(
    score: Score, domain: Domain, starts: Array, free: NDArray[np.bool_], steps: int
) -> Array:
    """Move each free variable uphill by its own step, which grows until its slope changes sign.

    This is Rprop. It reads only the signs of the gradient, so starts whose logarithms differ by
    orders of magnitude can share a batch, which they cannot in one run of L-BFGS-B.
    """
    U, best, top = starts, starts.copy(), np.full(len(starts), -np.inf)
    step, last = np.tile(0.02 * free, (len(U), 1)), np.zeros(U.shape)
    for _ in range(steps):
        values, gradient = score.with_gradient(U)
        allowed = domain.allowed(U)
        better = allowed & (values > top)
        best[better], top[better] = U[better], values[better]
        # A point that has broken a known constraint goes back to its best, with shorter steps.
        broken = ~allowed[:, None]
        direction = np.where(broken, 0, (gradient > 0) - 1.0 * (gradient < 0))
        turn = direction * last
        step = np.minimum(
            step * np.where(turn > 0, 1.4, np.where(broken | (turn < 0), 0.5, 1)), 0.25
        )
        last = np.where(turn < 0, 0, direction)
        U = np.where(broken, best, (U + step * direction).clip(0, 1))
    return domain.snap(best)


def maximise(
    score: Score, domain: Domain, rng: np.random.Generator, good: Array
) -> tuple[Array, Array]:
    """Screen candidates, a quarter uniform and the rest mutants of `good`; improve the best."""
    uniform = domain.snap(rng.random((_CANDIDATES // 4, len(domain.cells))))
    U = np.vstack([uniform, _mutants(domain, rng, good, _CANDIDATES - len(uniform))])
    values = score(U)
    free = ~domain.unordered & ((domain.cells == 0) | (domain.cells > _FEW_CELLS))
    effort = 2 if score.has_cliffs else 1

    for _ in range(0 if free.all() else _MUTATION_ROUNDS):
        if len(parents := _best(domain, U, values, effort * _STARTS)):
            mutants = _mutants(domain, rng, parents, _CANDIDATES // 4)
            U, values = np.vstack([U, mutants]), np.append(values, score(mutants))
    if free.any() and len(starts := _best(domain, U, values, effort * _STARTS)):
        tops = _climb(score, domain, starts, free, effort * _STEPS)
        U, values = np.vstack([U, tops]), np.append(values, score(tops))
    return U, values
