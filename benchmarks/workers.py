"""Measure how busy `optimize` keeps its workers, on a solver that sleeps."""

import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import ehvi

from .problems.base import Array
from .timing import Measure, measure_all


def _dtlz2(objectives: int, folder: Path) -> Array:
    x = np.loadtxt(folder / "stdout.txt")
    angles = x[: objectives - 1] * np.pi / 2
    on_sphere = np.append(np.sin(angles), 1) * np.append(1, np.cumprod(np.cos(angles)))
    return (1 + ((x[objectives - 1 :] - 0.5) ** 2).sum()) * on_sphere


def busy(
    variables: int, objectives: int, workers: int, budget: int, seconds: float
) -> dict[str, object]:
    """Return the share of the workers' time that the solvers slept, from the call to its return."""
    script, values = f'sleep {seconds}; echo "$@"', [f"{{x{j}}}" for j in range(variables)]
    solver = ehvi.Command(["sh", "-c", script, "sh", *values], results=partial(_dtlz2, objectives))
    optimize = ehvi.optimize  # its imports are not timed
    with tempfile.TemporaryDirectory(dir=".") as folder:
        start, store = time.perf_counter(), Path(folder, "run.db")
        options = {"n_workers": workers, "store": store, "on_error": "raise", "progress": False}
        done = len(optimize(solver, [(0, 1)] * variables, budget, **options))
        took = time.perf_counter() - start
    if done != budget:
        sys.exit(f"only {done} of {budget} evaluations were made")
    return {
        "variables": variables,
        "objectives": objectives,
        "evaluations": budget,
        "seconds": took,
        "busy, %": 100 * budget * seconds / (workers * took),
    }


def _rows(quick: bool) -> Iterator[dict[str, object]]:
    if quick:
        yield busy(3, 2, 2, 4, 0.05)
        return
    for variables, objectives, budget in [(3, 2, 160), (6, 3, 320)]:
        yield busy(variables, objectives, 16, budget, 2)


def _parts(quick: bool) -> dict[str, Measure]:
    return {"busy": partial(_rows, quick)}


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    measure_all("workers", __doc__, _parts, argv)


if __name__ == "__main__":
    main()
