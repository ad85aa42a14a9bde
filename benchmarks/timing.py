"""What the timing commands share."""

import argparse
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from . import rows
from .problems.base import Array

Measure = Callable[[], Iterator[Mapping[str, object]]]


def sphere(n: int, d: int, seed: int = 0, shape: str = "concave") -> Array:
    """Return a front, to be maximised, on a sphere of radius 10 about 0 or about (10, ..., 10)."""
    points = np.abs(np.random.default_rng(seed).standard_normal((n, d)))
    points *= 10 / np.linalg.norm(points, axis=1, keepdims=True)
    return points if shape == "concave" else 10 - points


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    """Return the seconds that a call takes, and its value."""
    start = time.perf_counter()
    value = call()
    return time.perf_counter() - start, value


def best_time(call: Callable[[], Any], seconds: float = 0.3) -> tuple[float, Any]:
    """Repeat a call for about that long. Return its shortest time, and its value."""
    best, value = timed(call)
    total = best
    while total < seconds:
        last, _ = timed(call)
        best, total = min(best, last), total + last
    return best, value


def options_parser(name: str, description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options that every command has."""
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}", description=description)
    parser.add_argument("--quick", action="store_true", help="a small form, kept in build/quick")
    parser.add_argument("--results", type=Path, help="folder of the result files")
    return parser


def results_folder(options: argparse.Namespace) -> Path:
    """Return where a command's rows go."""
    return options.results or (rows.QUICK_RESULTS if options.quick else rows.RESULTS)


def measure_all(
    name: str,
    description: str | None,
    parts: Callable[[bool], Mapping[str, Measure]],
    argv: Sequence[str] | None,
) -> None:
    """Run a command whose parts each replace one result file, and print the rows."""
    parser = options_parser(name, description)
    parser.add_argument("--parts", nargs="+", choices=list(parts(False)))
    options = parser.parse_args(argv)
    for part, measure in parts(options.quick).items():
        if part in (options.parts or [part]):
            path = results_folder(options) / f"{name}-{part}.csv"
            path.unlink(missing_ok=True)
            for row in tqdm(measure(), desc=part, unit="row", disable=None):
                rows.append(path, {key: rows.short(value) for key, value in row.items()})
            print(f"\n{part}\n\n{rows.markdown(rows.read(path))}")
