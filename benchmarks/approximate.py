"""Check approximate_ehvi's errors against exact values, and time it beside other estimates."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import moocore
import numpy as np
from scipy.special import ndtr

import ehvi

from .problems.base import Array
from .timing import Measure, measure_all, sphere

Row = dict[str, object]
Estimator = Callable[[Array, float, int], float]  # of a mean, a deviation and a seed
SHAPES = ("concave", "convex", "linear", "tied", "clustered")
WIDTHS = {"wide": 0.3, "narrow": 0.03}
REF = 1.1


def front_of(shape: str, n: int, d: int, rng: np.random.Generator) -> Array:
    """Return a front to minimise, in the unit cube."""
    points = sphere(n, d, int(rng.integers(2**32))) / 10
    if shape == "clustered":
        points = np.abs(points[np.arange(n) % 5] + rng.normal(0, 0.01, (n, d)))
        return points / np.linalg.norm(points, axis=1, keepdims=True)
    others = {"convex": 1 - points, "tied": points.round(1), "linear": rng.dirichlet([1] * d, n)}
    return others.get(shape, points)


def _near(front: Array, count: int, rng: np.random.Generator) -> Array:
    return front[rng.integers(len(front), size=count)] + rng.normal(0, 0.02, (count, len(front.T)))


def _seconds(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return a call's least processor time, and its value."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        value = call()
        times.append(time.process_time() - start)
    return min(times), value


def coverage(quick: bool) -> Iterator[Row]:
    """Draw 1,000 candidates for each shape, from ahead of the front to far behind it."""
    rng, rtol = np.random.default_rng(0), 0.01
    for shape in SHAPES:
        found = []
        for d, n in [(7, 60)] if quick else [(7, 200), (8, 100), (9, 70), (10, 60)]:
            front, ref, k = front_of(shape, n, d, rng), [REF] * d, 10 if quick else 250
            mean = _near(front, k, rng) + rng.uniform(-0.05, 0.3, (k, 1))
            std = 10 ** (rng.uniform(-2.5, -0.5, (k, 1)) + rng.uniform(-0.5, 0.5, (k, d)))
            for seed, exact in enumerate(ehvi.log_ehvi(mean, std, front, ref)):
                problem = mean[seed], std[seed], front, ref
                found.append((exact, *ehvi.approximate_ehvi(*problem, False, rtol, True, seed)))
        exact, value, error = np.transpose(found)
        miss, estimated = np.abs(value - exact), error > 0
        yield {
            "front": shape,
            "candidates": len(miss),
            "below 1e-308": int((exact < -709).sum()),
            "with an error above 0": int(estimated.sum()),
            "of those, within 2 errors, %": float(100 * np.mean((miss <= 2 * error)[estimated])),
            "worst miss, in rtol": float(miss.max() / rtol),
        }


def times(quick: bool) -> Iterator[Row]:
    """Time whole calls for one candidate, and a batch, at the default tolerance on one thread."""
    for d, n in [(7, 60)] if quick else [(10, 100), (20, 100), (10, 1000), (20, 1000)]:
        rng, ref, k = np.random.default_rng(0), [REF] * d, 2 if quick else 40 if n < 1000 else 10
        front = front_of("concave", n, d, rng)
        part, near = ehvi.Partition(front, ref) if d * n <= 1000 else None, _near(front, k, rng)
        cases = [("wide", 0, 0.3), ("narrow", 0, 0.03), ("narrow, behind", 0.15, 0.03)]
        for name, shift, std in cases:
            estimate = partial(ehvi.approximate_ehvi, std=std, front=front, ref=ref, n_threads=1)
            lone, exact = [], []
            for mean in near + shift:  # in turns, against drift
                lone.append(_seconds(partial(estimate, mean), 3)[0])
                exact += [_seconds(partial(part.ehvi, mean, std, 1), 2)[0]] if part else []
            batch = _seconds(partial(estimate, near + shift), 3)[0] / k
            yield {
                "d": d,
                "n": n,
                "prediction": name,
                "a whole call, ms": float(np.mean(lone) * 1e3),
                "in a batch, ms": batch * 1e3,
                "exact on a ready partition, ms": float(np.mean(exact) * 1e3) if exact else "",
            }


def _mapped(points: Array, mean: Array, std: float) -> Array:
    z = (points - mean) / std
    return std * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))


def _ours(front: Array, rtol: float) -> Estimator:
    ref = [REF] * front.shape[1]
    return lambda mean, std, seed: ehvi.approximate_ehvi(
        mean, std, front, ref, rtol=rtol, seed=seed
    )[0]


def _sampling(front: Array, count: int) -> Estimator:
    """Count the uniform points of the mapped box that the mapped front leaves undominated."""

    def estimate(mean: Array, std: float, seed: int) -> float:
        top = _mapped(np.full(len(mean), REF), mean, std)
        free = np.random.default_rng(seed).random((len(mean), count))
        for point in sorted(_mapped(front, mean, std) / top, key=lambda p: -np.prod(1 - p)):
            free = free[:, (free < point[:, None]).any(axis=0)]
        return float(top.prod() * free.shape[1] / count)

    return estimate


def _moocore(front: Array, count: int) -> Estimator:
    """Subtract the mapped front's approximate hypervolume from the mapped box."""

    def estimate(mean: Array, std: float, seed: int) -> float:
        top = _mapped(np.full(len(mean), REF), mean, std)
        covered = moocore.hv_approx(_mapped(front, mean, std) / top, ref=1, nsamples=count)
        return float(top.prod() * (1 - covered))

    return estimate


def _botorch(front: Array, alpha: float) -> Estimator:
    """Sum over BoTorch's approximate partition, in NumPy. Building it is not timed."""
    from .rivals import botorch_partition

    corners = botorch_partition(REF - front, binary=True, alpha=alpha).get_hypercell_bounds()
    upper, lower = (REF - corners.numpy()).clip(-1e3)
    return lambda mean, std, _: (
        (_mapped(upper, mean, std) - _mapped(lower, mean, std)).prod(1).sum()
    )


def peers(quick: bool) -> Iterator[Row]:
    """Take each method's error over 16 candidates, at each of its settings."""
    (d, n), rng = (4, 8) if quick else (10, 100), np.random.default_rng(0)
    front = front_of("concave", n, d, rng)
    means, part = _near(front, 2 if quick else 16, rng), ehvi.Partition(front, [REF] * d)
    exact = {name: part.ehvi(means, std) for name, std in WIDTHS.items()}
    methods = {
        "approximate_ehvi": (_ours, [0.1, 0.01, 1e-3, 1e-4, 1e-5]),
        "plain sampling": (_sampling, [300, 3000, 30_000, 300_000]),
        "moocore's hv_approx": (_moocore, [300, 3000, 30_000, 300_000]),
        "BoTorch's approximate partition": (_botorch, [0.1, 0.01, 1e-3]),
    }
    for method, (prepare, settings) in methods.items():
        for setting in settings[:1] if quick else settings:
            estimate = prepare(front, setting)
            for name, std in WIDTHS.items():
                runs = [_seconds(partial(estimate, mean, std, s)) for s, mean in enumerate(means)]
                seconds, values = np.transpose(runs)
                errors = np.abs(values / exact[name] - 1)
                yield {
                    "prediction": name,
                    "method": method,
                    "setting": setting,
                    "ms": float(np.median(seconds) * 1e3),
                    "median error": float(np.median(errors)),
                }
    for name, std in WIDTHS.items():
        seconds = _seconds(partial(part.ehvi, means[0], std, 1), 3)[0]
        row = {"prediction": name, "method": "exact", "setting": ""}
        yield row | {"ms": seconds * 1e3, "median error": 0}


def _parts(quick: bool) -> dict[str, Measure]:
    return {part.__name__: partial(part, quick) for part in (coverage, times, peers)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("approximate", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
