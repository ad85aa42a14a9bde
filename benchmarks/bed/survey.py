"""Find each problem's ref, ranges and best known hypervolume, without any optimiser under test.

The front comes from 10,000 random points, descents on weighted sums, and then 150,000 evaluations
of differential evolution on an archive. The ref is a tenth of the front's extent beyond its worst
values, but within the random points' ninth decile, since some fronts have tails of many decades.
It then moves out until one random point in a hundred beats it. An objective's range is that of the
random points and the front, but at most three times that from its best value to the ref.
"""

from collections.abc import Callable, Sequence

import moocore
import numpy as np
from scipy.optimize import minimize

from .. import rows
from ..problems.base import Array
from ..timing import options_parser, results_folder
from . import catalogue

Function = Callable[[Array], Array]
ARCHIVE = 3000


def _descend(f: Function, weights: Array, U: Array, Y: Array) -> Array:
    """Minimise a weighted sum, from the best of the points U."""
    steps = np.vstack([np.zeros(U.shape[1]), 1e-7 * np.eye(U.shape[1])])

    def with_slope(u: Array) -> tuple[float, Array]:
        values = f(u + steps) @ weights
        return values[0], (values[1:] - values[0]) / 1e-7

    start, bounds = U[np.argmin(Y @ weights)], [(0, 1 - 1e-7)] * U.shape[1]
    return minimize(with_slope, start, jac=True, bounds=bounds, options={"maxfun": 150}).x


def _thinned(Y: Array) -> Array:
    """Return the rows of the front, one for each cell of a grid that leaves at most ARCHIVE."""
    kept = front = np.flatnonzero(moocore.is_nondominated(Y))
    unit = (Y[front] - Y[front].min(axis=0)) / (np.ptp(Y[front], axis=0) + 1e-300)
    cells = 4 * ARCHIVE ** (1 / (Y.shape[1] - 1))
    while len(kept) > ARCHIVE:
        keys = np.floor(unit * cells) @ np.pi ** np.arange(1, 3 * Y.shape[1], 3)
        kept = np.union1d(front[np.unique(keys, return_index=True)[1]], front[unit.argmin(axis=0)])
        cells *= 0.8
    return kept


def _front(f: Function, U: Array, generations: int, rng: np.random.Generator) -> Array:
    Y = f(U)
    d, m = Y.shape[1], U.shape[1]
    scale = np.ptp(Y[_thinned(Y)], axis=0) + 1e-12
    weights = np.vstack([np.eye(d) + 1e-4, rng.dirichlet(np.ones(d), generations // 3)]) / scale
    new = np.array([_descend(f, w, U, Y) for w in weights])
    found = []
    for generation in range(generations):
        U, Y = np.vstack([new, U]), np.vstack([f(new), Y])
        kept = _thinned(Y)
        U, Y = U[kept], Y[kept]
        if generation % 10 == 9:
            found.append(Y)
        a, b, c = U[rng.integers(len(U), size=(3, 1000))]
        sizes = 10 ** rng.uniform(-3, 0, (2, 1000, 1))
        jumps = rng.standard_normal(a.shape) * (rng.random(a.shape) < 1 / m)
        new = (a + sizes[0] ** 0.5 * (b - c) + sizes[1] ** 2 * jumps).clip(0, 1)
    return moocore.filter_dominated(np.vstack(found[-3:]))


def survey(name: str, generations: int = 150) -> dict[str, object]:
    """Return a problem's row."""
    problem, good = catalogue.unsurveyed(name)
    low, high = problem.bounds.T
    rng = np.random.default_rng(0)

    def f(U: Array) -> Array:
        return problem.evaluate((low + (high - low) * U).clip(low, high))

    U = rng.random((10_000, len(low)))
    sample, front = f(U), _front(f, np.vstack([U, good]), generations, rng)
    ideal = front.min(axis=0)
    beyond = front.max(axis=0) + 0.1 * np.ptp(front, axis=0)
    ref = least = np.minimum(beyond, np.quantile(sample, 0.9, axis=0))
    for level in np.arange(0.01, 1, 0.01):
        if (sample < ref).all(axis=1).mean() >= 0.01:
            break
        ref = np.maximum(least, np.quantile(sample, level, axis=0))
    ref = np.array([rows.short(value, 6) for value in ref], dtype=float)
    spans = np.minimum(sample.max(axis=0) - ideal, 3 * (ref - ideal))
    # Beyond five objectives the exact volume of thousands of points is out of reach.
    volume = moocore.hypervolume if len(ref) <= 5 else moocore.hv_approx
    best = volume((front - ideal) / (ref - ideal), ref=np.ones(len(ref))) * np.prod(ref - ideal)
    return {
        "problem": name,
        "half": next(which for which in catalogue.HALVES if name in catalogue.half(which)),
        "ref": " ".join(map(str, ref)),
        "range": " ".join(str(rows.short(value, 4)) for value in spans),
        "best": rows.short(float(best), 8),
    }


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    options = options_parser("bed.survey", __doc__).parse_args(argv)
    folder = results_folder(options)
    path = catalogue.SURVEY if folder == rows.RESULTS else folder / catalogue.SURVEY.name
    done = {row["problem"] for row in rows.read(path)}
    names = [*catalogue.SEEDED, *catalogue.LARGE, *catalogue.PACKAGED]
    for name in names[:1] if options.quick else names:
        if name not in done:
            rows.append(path, survey(name, 10 if options.quick else 150))


if __name__ == "__main__":
    main()
