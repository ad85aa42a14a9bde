"""Time the optimiser itself: beside GPSampler, after many results, and with workers."""

import multiprocessing
import time
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import ehvi

from . import optimisers, problems
from .timing import Measure, measure_all, timed

Row = dict[str, object]
DTLZ2 = problems.build("DTLZ2", 6)


def _dtlz2(x: np.ndarray) -> np.ndarray:
    return DTLZ2.evaluate(x[None])[0]


def samplers(quick: bool) -> Iterator[Row]:
    """Run DTLZ2 with m = 6 for 100 evaluations, one optimiser after the other on one thread."""
    times = {}
    for name in ("default", "EHVISampler", "GPSampler"):
        optimiser = optimisers.load(name)
        optimiser(DTLZ2, 16, 1)  # first calls import and set things up
        with threadpool_limits(1):
            times[name], X = timed(partial(optimiser, DTLZ2, 16 if quick else 100, 0))
        yield {
            "optimiser": name,
            "seconds": times[name],
            "times the default": times[name] / times["default"],
            "hypervolume": f"{DTLZ2.hypervolume(X):.3f}",
        }


def _proposals(n: int, noisy: bool) -> Row:
    rng = np.random.default_rng(0)
    X = rng.random((n, 6))
    # Half are near the front, as late in a run.
    X[n // 2 :, 2:] = 0.5 + 0.1 * (X[n // 2 :, 2:] - 0.5)
    optimizer = ehvi.Optimizer(DTLZ2.bounds, DTLZ2.ref, noisy=noisy)
    optimizer.tell(X, DTLZ2.evaluate(X) + noisy * rng.normal(0, 0.05, (n, 3)))
    first, x = timed(optimizer.ask)
    optimizer.tell(x, _dtlz2(x))
    row: Row = {"results": n, "noisy": noisy, "first proposal, s": first}
    row["next proposal, s"] = timed(optimizer.ask)[0]
    row["result and its front, s"] = timed(lambda: optimizer.result().pareto_Y)[0]
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return row | {"peak memory, MB": peak}


def long(quick: bool) -> Iterator[Row]:
    """Propose after many results, each time in a new process, whose memory shows (Linux only)."""
    for case in [(30, True)] if quick else product([1000, 100_000], [False, True]):
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            yield pool.apply(_proposals, case)


def workers(quick: bool) -> Iterator[Row]:
    """Run an objective that sleeps a second: 60 evaluations of ZDT3 on one worker and on four."""
    # With fewer than these, no point may yet be better than ref, and the share has no meaning.
    problem, budget = problems.build("ZDT3", 6), 30 if quick else 60

    def slow(x: np.ndarray) -> np.ndarray:
        time.sleep(0.01 if quick else 1)
        return problem.evaluate(x[None])[0]

    for seed in range(1 if quick else 3):
        run = partial(ehvi.optimize, slow, problem.bounds, budget, problem.ref, seed=seed)
        (one, alone), (four, together) = (timed(partial(run, n_workers=n)) for n in (1, 4))
        yield {
            "seed": seed,
            "one worker, s": one,
            "four workers, s": four,
            "times sooner": one / four,
            "share of the hypervolume": together.hypervolume / alone.hypervolume,
        }


def _parts(quick: bool) -> dict[str, Measure]:
    return {part.__name__: partial(part, quick) for part in (long, workers, samplers)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("overhead", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
