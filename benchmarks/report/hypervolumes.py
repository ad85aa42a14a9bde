"""Tables of hypervolumes: ours beside the paper's, and beside the peers'."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.stats import ttest_ind_from_stats

from .. import rows
from ..problems.paper import NAMES, VARIABLES, published
from ..suites import EVOLUTIONARY, PAPER_CELLS, REFIT_CELLS

Table = list[dict[str, object]]
Key = tuple[str, int, str, int]
LEVEL = 0.01
PRESETS = {"paper-EHVI": "EHVI-MOBGO", "paper-PoI": "PoI-MOBGO"}


def _key(row: dict[str, str]) -> Key:
    return row["problem"], int(row["variables"]), row["algorithm"], int(row["evaluations"])


def samples(path: Path, column: str = "hypervolume") -> dict[Key, list[float]]:
    """Return a column's values for each cell and algorithm; an empty list where there are none."""
    found = defaultdict(list)
    for row in rows.read(path):
        found[_key(row)].append(float(row[column]))
    return found


PUBLISHED = {_key(c): (float(c["hv_mean"]), float(c["hv_std"] or 0)) for c in published()}


def target(name: str, m: int) -> float:
    """Return the better of the paper's two Bayesian columns."""
    return max(PUBLISHED[name, m, column, 300][0] for column in PRESETS.values())


def _summary(values: list[float]) -> tuple[float, float]:
    return float(np.mean(values)), float(np.std(values, ddof=len(values) > 1))


def _show(mean: float, std: float) -> str:
    return f"{mean:.6g} ± {rows.short(std, 2) if std < 1e4 else f'{std:.1e}'}".replace("e+0", "e")


def verdict(values: list[float], key: Key) -> str:
    """Compare with the paper's ten runs by Welch's two-sided t-test."""
    (mean, std), (their_mean, their_std) = _summary(values), PUBLISHED[key]
    if mean == their_mean:
        return "agrees"
    if len(values) < 2:
        return "untested"
    test = ttest_ind_from_stats(mean, std, len(values), their_mean, their_std, 10, equal_var=False)
    return "agrees" if test.pvalue >= LEVEL else "higher" if mean > their_mean else "lower"


def _compared(values: list[float], key: Key) -> str:
    return f"{_show(*_summary(values))} ({verdict(values, key)})" if values else ""


def _against_target(values: list[float], name: str, m: int) -> str:
    if not values:
        return ""
    return (
        f"{_show(*_summary(values))} ({'beats' if np.mean(values) > target(name, m) else 'below'})"
    )


def paper_tables(folder: Path) -> dict[str, Table]:
    """Return the paper's two tables, each in a Bayesian and an evolutionary half, and summaries."""
    found, moved = samples(folder / "paper.csv"), samples(folder / "moved.csv")
    seconds = samples(folder / "paper.csv", "seconds")
    tables: dict[str, Table] = defaultdict(list)
    for m in VARIABLES:
        for name in NAMES:
            row: dict[str, object] = {"problem": name}
            for ours, theirs in PRESETS.items():
                row[f"{theirs}, published"] = _show(*PUBLISHED[name, m, theirs, 300])
                row[ours] = _compared(found[name, m, ours, 300], (name, m, theirs, 300))
            row["default"] = _against_target(found[name, m, "default", 300], name, m)
            row["default, moved"] = _against_target(
                moved[f"{name}-moved", m, "default", 300], name, m
            )
            tables[f"bayesian-{m}"].append(row)
            for budget in (300, 2000):
                row = {"problem": name, "evaluations": budget}
                for algorithm in EVOLUTIONARY:
                    key = name, m, algorithm, budget
                    row[f"{algorithm}, published"] = _show(*PUBLISHED[key])
                    row[f"{algorithm}, pymoo"] = _compared(found[key], key)
                check = found[name, m, "NSGA-III-Platypus", budget]
                row["NSGA-III, Platypus"] = _compared(check, (name, m, "NSGA-III", budget))
                tables[f"evolutionary-{m}"].append(row)

    for name, m in REFIT_CELLS:
        for label, algorithm in [(10, "paper-EHVI"), (1, "paper-EHVI-refit1")]:
            if values := found[key := (name, m, algorithm, 300)]:
                row = {"problem": name, "refit_every": label, "runs": len(values)}
                row["hypervolume"] = _compared(values, (name, m, "EHVI-MOBGO", 300))
                tables["refit"].append(row | {"fastest run, s": round(min(seconds[key]))})

    columns = {**PRESETS, **{name: name for name in EVOLUTIONARY}, "NSGA-III-Platypus": "NSGA-III"}
    for ours in ("default", *columns):
        cells = [key for key, values in found.items() if key[2] == ours and values]
        cells = [key for key in cells if (*key[:2], "NSGA-II", key[3]) in PUBLISHED]
        if not cells:
            continue
        if ours == "default":
            wins = sum(np.mean(found[key]) > target(*key[:2]) for key in cells)
            shifted = [
                np.mean(v) > target(n, m)
                for n, m in PAPER_CELLS
                if (v := moved[f"{n}-moved", m, ours, 300])
            ]
            text = f"beats the better column in {wins}; moved, in {sum(shifted)} of {len(shifted)}"
        else:
            verdicts = [verdict(found[key], (*key[:2], columns[ours], key[3])) for key in cells]
            text = ", ".join(f"{v} in {verdicts.count(v)}" for v in sorted(set(verdicts)))
        times = [time for key in cells for time in seconds[key]]
        row = {
            "algorithm": ours,
            "runs": len(times),
            "cells": len(cells),
            "against the paper": text,
        }
        tables["summary"].append(row | {"median seconds": rows.short(float(np.median(times)), 2)})
    return tables


def medians(path: Path) -> Table:
    """Return each algorithm's median hypervolume, with its median seconds, a row a problem."""
    found, seconds = samples(path), samples(path, "seconds")
    algorithms = sorted({key[2] for key in found}, key=lambda name: (name != "default", name))
    table: Table = []
    for name, m, budget in sorted({(name, m, budget) for name, m, _, budget in found}):
        row: dict[str, object] = {"problem": name, "variables": m, "evaluations": budget}
        for algorithm in algorithms:
            values, times = found[key := (name, m, algorithm, budget)], seconds[key]
            cell = f"{rows.short(float(np.median(values or 0)), 5)} ({np.median(times or 0):.1f} s)"
            row[algorithm] = cell if values else ""
        table.append(row)
    return table
