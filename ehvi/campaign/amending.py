"""Changing what was entered. Each function works inside a transaction."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Array
from ..problem.reading.measurement import Measurement
from ..problem.space import Values
from .evaluation import Evaluation, joined
from .ledger import Ledger
from .matching import meant, nearest, shown
from .rounding import is_near
from .telling import differ, is_blank, overlaid, status_of, with_known

# A wrong match would overwrite a result, so a corrected point may only be finely rounded.
_COARSEST_CORRECTION = 1 / 30


def pick(ledger: Ledger, points: Sequence[Values], among: list[Evaluation]) -> list[Evaluation]:
    """Return a different one of `among`, which are open, for each point; or raise ValueError."""
    space, picked, left = ledger.problem.space, [], among.copy()
    for values in points:
        found = meant(ledger, values, left)
        if not found or not all(is_near(space, e.values, found[0].values) for e in found):
            fault = f"could be any of {len(found)} pending points" if found else "is not pending"
            others = nearest(space, values, left, numbered=False)
            raise ValueError(f"{shown(space, values)} {fault}{others}")
        picked.append(found[0])
        left.remove(found[0])
    return picked


def cancel(ledger: Ledger, points: Sequence[Values]) -> None:
    """Withdraw pending points."""
    for evaluation in pick(ledger, points, ledger.pending()):
        ledger.put(replace(evaluation, status="cancelled"))


def _same(old: Array | None, new: Array | None) -> bool:
    return (old is None) == (new is None) and not differ(old, new)


def _mistaken(
    ledger: Ledger, values: Values, y: Array | None, finished: list[Evaluation]
) -> Evaluation:
    """Return the one row that a correction can mean."""
    space = ledger.problem.space
    found = meant(ledger, values, finished, _COARSEST_CORRECTION)
    if not ledger.problem.noisy and all(is_near(space, e.values, values) for e in found):
        # The right value may have been told after the wrong one.
        found = [e for e in found if not _same(e.y, y)] or found[:1]
    if len(found) == 1:
        return found[0]
    fault = f"could be any of {len(found)} results; say which by row=" if found else "has no result"
    if not found and meant(ledger, values, ledger.pending()):
        fault = "is still pending, so tell its result"
    others = nearest(space, values, finished, numbered=True)
    raise ValueError(f"{shown(space, values)} {fault}{others}")


def correct(
    ledger: Ledger,
    points: Sequence[Values],
    results: Sequence[Measurement],
    rows: Sequence[int] | None,
) -> list[str]:
    """Replace results, and with `rows` their points too. What a partial one lacks is kept."""
    problem, notes = ledger.problem, list[str]()
    finished = ledger.finished()
    for i, (values, told) in enumerate(zip(points, results, strict=True)):
        if rows is None:
            old = _mistaken(ledger, values, told.y, finished)
        elif rows[i] < len(finished):
            old = replace(finished[rows[i]], values=values, u=problem.space.encode(values) + 0.0)
        else:
            raise ValueError(f"row is {rows[i]}, but there are {len(finished)} results")
        if any(change.number == old.number for change in ledger.staged):
            raise ValueError(f"{shown(problem.space, values)} is corrected twice in one call")
        y = std = None
        if told.y is not None:
            y = told.y if old.y is None else np.where(np.isnan(told.y), old.y, told.y)
            if is_blank(problem, Measurement(y)):
                raise ValueError("y holds no result")
            y = with_known(problem, old, y, notes if rows is None else [])
            std = overlaid(old.std, told.std)
        old = replace(old, message=told.message, details=joined(old.details, told.details))
        ledger.put(replace(old, status=status_of(y), y=y, std=std))
    return notes


def results_at(ledger: Ledger, points: Sequence[Values]) -> list[Evaluation]:
    """Return the one finished row at each point, or raise ValueError."""
    space, finished, rows = ledger.problem.space, ledger.finished(), []
    for values in points:
        found = meant(ledger, values, finished, _COARSEST_CORRECTION)
        if len(found) != 1:
            fault = "has no result"
            if found:
                fault = f"could be any of {len(found)} results; say which by row="
            elif meant(ledger, values, ledger.pending()):
                fault = "is still pending, so cancel it"
            others = nearest(space, values, finished, numbered=True)
            raise ValueError(f"{shown(space, values)} {fault}{others}")
        rows += found
    return rows


def results_in(ledger: Ledger, rows: Sequence[int]) -> list[Evaluation]:
    """Return these rows of the result, or raise ValueError."""
    finished = ledger.finished()
    if beyond := [row for row in rows if not 0 <= row < len(finished)]:
        raise ValueError(f"row is {beyond[0]}, but there are {len(finished)} results")
    return [finished[row] for row in rows]


def forget(ledger: Ledger, rows: Sequence[Evaluation]) -> None:
    """Withdraw finished rows, as if they had never been asked for or told."""
    for e in dict.fromkeys(rows):
        ledger.put(Evaluation(e.number, e.values, e.u, "forgotten"))


def renew_known(ledger: Ledger) -> list[str]:
    """Bring stored results in line with the known objectives as they are now declared."""
    problem = ledger.problem
    for e in ledger.evaluations.values():
        if e.y is None:
            continue
        try:
            y = with_known(problem, e, e.y, [])
        except ValueError:  # the row stays partial, until it is told the value
            continue
        if differ(e.y, y) or status_of(y) != e.status:
            ledger.put(replace(e, status=status_of(y), y=y))
    names, changed = ", ".join(problem.sources), len(ledger.staged)
    return [f"the known values of {names} have changed in {changed} stored results"] * (changed > 0)
