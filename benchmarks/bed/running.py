"""One run on the bed, and its row."""

import time
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from .. import optimisers, rows
from ..optimisers.with_ehvi import ask_and_tell
from . import catalogue

KEY = ("problem", "setting", "algorithm", "seed")
Run = tuple[str, str, str, int]


def missing(runs: list[Run], path: Path) -> list[Run]:
    """Return the runs that have no row in a result file."""
    done = {tuple(row[key] for key in KEY) for row in rows.read(path)}
    return [run for run in runs if tuple(map(str, run)) not in done]


def perform(
    name: str, setting: catalogue.Setting, seed: int, peer: str | None = None, **options: Any
) -> dict[str, object]:
    """Do one run on one thread, and score it without noise. ``seconds`` is processor time."""
    problem = catalogue.pose(name, setting)
    optimiser = optimisers.load(peer) if peer else ask_and_tell
    with threadpool_limits(1):
        start = time.process_time()
        found: Any = optimiser(problem, setting.evaluations, seed, **options)
        seconds = time.process_time() - start
        reported = problem.hypervolume(found.pareto_X) if setting.noisy and not peer else ""
    return {
        "hypervolume": rows.short(problem.hypervolume(found if peer else found.X), 8),
        "reported": rows.short(reported, 8),
        "seconds": round(seconds, 2),
    }
