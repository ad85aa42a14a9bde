"""Time the optimiser itself: beside GPSampler, on long runs, with workers, a store and Optuna."""

import multiprocessing
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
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
    """Run DTLZ2 with m = 6 for 300 evaluations, one optimiser after the other on one thread."""
    times = {}
    for name in ("default", "EHVISampler", "GPSampler"):
        optimiser = optimisers.load(name)
        optimiser(DTLZ2, 16, 1)  # first calls import and set things up
        with threadpool_limits(1):
            times[name], X = timed(partial(optimiser, DTLZ2, 16 if quick else 300, 0))
        yield {
            "optimiser": name,
            "seconds": times[name],
            "times the default": times[name] / times["default"],
            "hypervolume": f"{DTLZ2.hypervolume(X):.3f}",
        }


def _proposals(n: int) -> Row:
    X = np.random.default_rng(0).random((n, 6))
    # Half are near the front, as late in a run.
    X[n // 2 :, 2:] = 0.5 + 0.1 * (X[n // 2 :, 2:] - 0.5)
    optimizer = ehvi.Optimizer(DTLZ2.bounds, DTLZ2.ref)
    optimizer.tell(X, DTLZ2.evaluate(X))
    times = []
    for _ in range(6):
        seconds, x = timed(optimizer.ask)
        optimizer.tell(x, _dtlz2(x))
        times.append(seconds)
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return {
        "evaluations": n,
        "proposal with a fit, s": times[0],
        "without, s": float(np.median(times[1:])),
        "peak memory, MB": peak,
    }


def long(quick: bool) -> Iterator[Row]:
    """Propose after 1,000 evaluations, in a new process so that its memory shows (Linux only)."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        yield pool.apply(_proposals, [30 if quick else 1000])


def workers(quick: bool) -> Iterator[Row]:
    """Run an objective that sleeps a second: 60 evaluations of ZDT3 on one worker and on four."""
    problem, budget = problems.build("ZDT3", 6), 16 if quick else 60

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


def _in_turns(budget: int, seed: int) -> Row:
    with tempfile.TemporaryDirectory(dir=".") as folder:
        paths, totals = (None, Path(folder, "run.db")), np.zeros(2)
        pair = [ehvi.Optimizer(DTLZ2.bounds, DTLZ2.ref, seed=seed, store=path) for path in paths]
        for step in range(budget):
            for k in (step % 2, 1 - step % 2):
                asking, x = timed(pair[k].ask)
                totals[k] += asking + timed(partial(pair[k].tell, x, _dtlz2(x)))[0]
        pair[1].close()
    plain, stored = totals
    added = 100 * (stored / plain - 1)
    return {"seed": seed, "without, s": plain, "with a store, s": stored, "added, %": added}


def store(quick: bool) -> Iterator[Row]:
    """Step the same 300-evaluation run with and without a store, in turns, so noise hits both."""
    for seed in range(1 if quick else 3):
        yield _in_turns(16 if quick else 300, seed)


def _parts(quick: bool) -> dict[str, Measure]:
    return {part.__name__: partial(part, quick) for part in (store, long, workers, samplers)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("overhead", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
