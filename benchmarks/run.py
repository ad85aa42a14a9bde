"""Run an experiment's optimisations, one CSV row each. Runs that have a row are skipped."""

import argparse
import multiprocessing
import os
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from . import optimisers, problems, rows
from .problems.base import Array
from .suites import SUITES, Run, quick
from .timing import options_parser, results_folder


def perform(run: Run, progress: bool = False) -> dict[str, Any]:
    """Do one run on one thread. ``seconds`` is processor time, so other jobs disturb it little.

    The default does not look at its budget, so ``halfway`` is what half of it would have given.
    """
    problem = problems.build(run.problem, run.variables)
    optimiser = optimisers.load(run.algorithm)
    bar = tqdm(desc=f"seed {run.seed}", total=run.evaluations, unit="point", disable=not progress)

    def counted(X: Array) -> Array:
        bar.update(len(X))
        return problem.evaluate(X)

    with bar, threadpool_limits(1):
        start = time.process_time()
        X = optimiser(replace(problem, evaluate=counted), run.evaluations, run.seed)
        seconds = time.process_time() - start
    return run._asdict() | {
        "hypervolume": problem.hypervolume(X),
        "seconds": round(seconds, 2),
        "halfway": problem.hypervolume(X[: len(X) // 2]) if run.algorithm == "default" else "",
    }


def _select(runs: list[Run], options: argparse.Namespace) -> list[Run]:
    if options.seeds:
        seeds = options.seeds
        runs = list(dict.fromkeys(run._replace(seed=seed) for seed in seeds for run in runs))
    for field in ("problem", "variables", "algorithm"):
        if wanted := getattr(options, field):
            known = {getattr(run, field) for run in runs}
            if unknown := set(wanted) - known:
                raise SystemExit(f"no {field} {sorted(unknown)} here; choose from {sorted(known)}")
            runs = [run for run in runs if getattr(run, field) in wanted]
    return quick(runs) if options.quick else runs


def _names(field: str) -> str:
    return "; ".join(
        f"{suite}: {', '.join(dict.fromkeys(str(getattr(run, field)) for run in runs))}"
        for suite, runs in SUITES.items()
    )


def main(argv: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = options_parser("run", __doc__)
    parser.add_argument("suite", choices=SUITES)
    parser.add_argument("--problems", dest="problem", nargs="+", help=_names("problem"))
    parser.add_argument("--variables", nargs="+", type=int, help=_names("variables"))
    parser.add_argument("--algorithms", dest="algorithm", nargs="+", help=_names("algorithm"))
    parser.add_argument("--seeds", nargs="+", type=int)
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="runs at a time")
    options = parser.parse_args(argv)

    path = results_folder(options) / f"{options.suite}.csv"
    done = {tuple(row[field] for field in Run._fields) for row in rows.read(path)}
    selected = _select(SUITES[options.suite], options)
    todo = [run for run in selected if tuple(map(str, run)) not in done]

    os.environ["OMP_NUM_THREADS"] = "1"
    with multiprocessing.get_context("spawn").Pool(max(1, min(options.jobs, len(todo)))) as pool:
        finished = pool.imap_unordered(perform, todo)
        for row in tqdm(finished, total=len(todo), unit="run", disable=None):
            rows.append(path, row)
    print(f"{len(todo)} new runs, {len(selected) - len(todo)} done before: {path}")


if __name__ == "__main__":
    main()
