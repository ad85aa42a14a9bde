"""Entering results. Each function works inside a transaction, and returns its warnings."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from .._arrays import Array
from ..problem.problem import Problem
from ..problem.reading.measurement import Measurement
from ..problem.space import Values
from .evaluation import Evaluation, Status, joined
from .ledger import Ledger
from .matching import PartialRows, answers, distances, shown
from .rounding import inside, is_rounding

_SUSPICIOUS = 1 / 8  # of each range: a result this near a pending point may be its answer


def status_of(y: Array | None) -> Status:
    """Return the status that goes with a row of results."""
    return "failed" if y is None else "partial" if np.isnan(y).any() else "ok"


def differ(first: Array | None, second: Array | None) -> bool:
    """Say whether two rows disagree in a result that both have."""
    if first is None or second is None:
        return False
    return bool((np.abs(first - second) > 1e-9 * np.maximum(abs(first), abs(second))).any())


def overlaid(old: Array | None, new: Array | None) -> Array | None:
    """Return the new values, and the old ones where there are none."""
    if old is None or new is None:
        return old if new is None else new
    return np.where(np.isnan(new), old, new)


def with_known(problem: Problem, point: Evaluation, y: Array, notes: list[str]) -> Array:
    """Fill in the known objectives. A told value counts only where their source has none.

    A candidate that the lab has rounded keeps the values of its row in the list.
    """
    y, values, listed = y.copy(), point.values, point.values
    unlisted = problem.region.n_candidates and problem.region.index(point.u[None])[0] < 0
    if unlisted and point.asked is not None and is_rounding(problem, values, point.asked):
        listed = point.asked
    for name, source in problem.sources.items():
        k = problem.outputs.names.index(name)
        try:
            value = problem.known_value(name, values if callable(source) else listed)
        except Exception as error:
            if not np.isnan(y[k]):
                continue
            raise ValueError(
                f"the known objective {name!r} has no value at {shown(problem.space, values)} "
                f"({type(error).__name__}: {error}); give it in y"
            ) from error
        if abs(y[k] - value) > 0.01 * abs(value):
            notes.append(f"y gives the known objective {name!r} another value, which is not used")
        y[k] = value
    return y


def _measured(problem: Problem, y: Array) -> Array:
    """Return a row without its known objectives."""
    if not problem.sources:
        return y
    return np.where([name in problem.sources for name in problem.outputs.names], np.nan, y)


def is_blank(problem: Problem, told: Measurement) -> bool:
    """Say whether a partial result holds nothing that was measured."""
    return told.y is not None and bool(np.isnan(_measured(problem, told.y)).all())


def _completed(problem: Problem, rows: list[Evaluation], y: Array | None) -> Evaluation | None:
    """Return the first partial row that these results agree with and add to, or only repeat."""
    if y is None or not rows:
        return None
    y = _measured(problem, y)
    agreeing = [(row, row.y) for row in rows if row.y is not None and not differ(row.y, y)]
    adding = [row for row, old in agreeing if (np.isnan(old) & ~np.isnan(y)).any()]
    repeating = [] if problem.noisy else [row for row, _ in agreeing]
    return next(iter(adding + repeating), None)


def tell(
    ledger: Ledger,
    points: Sequence[Values],
    results: Sequence[Measurement],
    asked: Sequence[Evaluation | None],
) -> list[str]:
    """Let each result complete a partial row, or answer a pending point, or be a new row."""
    problem, notes = ledger.problem, list[str]()
    U = problem.space.encode_many(points) + 0.0
    partial = PartialRows(ledger, len(points))
    unsaid = {
        i: values
        for i, values in enumerate(points)
        if not asked[i] and not _completed(problem, partial.at(values, U[i]), results[i].y)
    }
    matched = answers(problem, unsaid, U, [e for e in ledger.pending() if e not in asked])
    numbers, rows = count(len(ledger.evaluations)), []
    for i, (values, told) in enumerate(zip(points, results, strict=True)):
        nearby = [] if asked[i] else partial.at(values, U[i])
        old = asked[i] or _completed(problem, nearby, told.y) or matched.get(i)
        if is_blank(problem, told):
            if not (old or nearby):
                ledger.put(Evaluation(next(numbers), values, U[i]))
            continue
        y, std = told.y, told.std
        if y is not None and std is not None:
            std = np.where(np.isnan(y), np.nan, std)
        if old and old.finished:
            if y is None or not _completed(replace(problem, noisy=False), [old], y):
                raise ValueError(
                    f"{shown(problem.space, old.values)} already has other results, {old.y}: "
                    "replace them by correct()"
                )
            row, y, std = old, overlaid(y, old.y), overlaid(old.std, std)
        else:
            number, origin = (old.number, old.values) if old else (next(numbers), None)
            row = Evaluation(number, values, U[i], message=told.message, asked=origin)
        y = None if y is None else with_known(problem, row, y, notes)
        details = joined(old.details if old else {}, told.details)
        row = replace(row, status=status_of(y), y=y, std=std, details=details)
        ledger.put(row)
        partial.update(row)
        rows.append(row)
    begun = {row.number for row in ledger.partial()}
    fresh = [row for row in rows if row.number not in begun]
    return notes + _outside(problem, fresh) + _repeats(ledger, rows)


def _outside(problem: Problem, rows: list[Evaluation]) -> list[str]:
    U = np.array([row.u for row in rows]).reshape(-1, len(problem.space.names))
    if not (outside := np.flatnonzero(~inside(problem, rows, U))).size:
        return []
    where = "the known constraints" if problem.space.contains(U[outside]).all() else "the bounds"
    first, more = shown(problem.space, rows[outside[0]].values), len(outside) - 1
    return [
        f"x lies outside {where}: {first}{f', and {more} more' if more else ''}. Such results "
        "teach the models, but cannot be on the front"
    ]


def _repeats(ledger: Ledger, rows: list[Evaluation]) -> list[str]:
    """Warn of the first result that contradicts another at a point that should have no noise."""
    batch: dict[bytes, list[Evaluation]] = {}
    for row in [] if ledger.problem.noisy else rows:
        earlier = batch.setdefault(row.u.tobytes(), ledger.measured_at(row.u))
        for other in earlier[:1] + earlier[1:][-8:]:
            errors = overlaid(other.std, row.std)
            exact = (
                row.y if errors is None or row.y is None else np.where(errors > 0, np.nan, row.y)
            )
            if other.number != row.number and differ(other.y, exact):
                return [
                    f"repeats of {shown(ledger.problem.space, row.values)} disagree: {other.y} and "
                    f"{row.y}. Both are kept. If one is a mistake, replace it by correct(); if "
                    "results vary, use noisy=True"
                ]
        earlier.append(row)
    return []


def add_pending(ledger: Ledger, points: Sequence[Values]) -> None:
    """Note points that are out. One that a process has left pending is taken over."""
    U = ledger.problem.space.encode_many(points) + 0.0
    matched = answers(ledger.problem, dict(enumerate(points)), U, ledger.abandoned())
    numbers = count(len(ledger.evaluations))
    for i, values in enumerate(points):
        ledger.put(matched.get(i) or Evaluation(next(numbers), values, U[i]))


def maybe_run(ledger: Ledger, pending: Evaluation) -> list[str]:
    """Warn if a point that goes out again has been followed by a result that nobody asked for."""
    space, rows = ledger.problem.space, ledger.evaluations.values()
    later = [e for e in rows if e.finished and e.asked is None and e.number > pending.number]
    gaps = distances(space, np.array([e.u for e in later]), pending.u)
    if not later or gaps.min() > _SUSPICIOUS:
        return []
    return [
        f"{shown(space, pending.values)} is asked for again, since the result at "
        f"{shown(space, later[gaps.argmin()].values)} is no rounding of it. If that was this "
        "experiment, cancel it, and say so in future by tell(x, y, asked=...)"
    ]
