"""Telling an outage from a hard problem, by the length of an unbroken streak of failures.

After s successes and k failures, and with a uniform prior on the rate of failure, the next n
evaluations all fail with the probability  prod_{i < n} (k + 1 + i) / (s + k + 2 + i).

Streaks go by when evaluations started: a slow success that began before an outage does not end it.
"""

from collections.abc import Iterable
from itertools import groupby

from ..campaign.evaluation import Evaluation

WITHOUT_SUCCESS = 8  # so many failures before any success mean a bug
_SHORTEST = 10  # failures cluster while the search finds the edge of a failing region
_UNLIKELY = 1e-4


def split(evaluations: Iterable[Evaluation]) -> tuple[list[Evaluation], list[Evaluation]]:
    """Return the finished rows up to the last success, and the failures since."""
    rows = sorted((e for e in evaluations if e.finished), key=lambda e: e.details.get("start", 0))
    end = max((i + 1 for i, e in enumerate(rows) if e.status != "failed"), default=0)
    return rows[:end], rows[end:]


def longest(failed: Iterable[bool]) -> int:
    """Return the length of the longest streak."""
    return max(
        (len(list(streak)) for is_failure, streak in groupby(failed) if is_failure), default=0
    )


def too_long(length: int, before: list[Evaluation]) -> bool:
    """Say whether a streak is far longer than the rows before it make likely."""
    if not before:
        return length >= WITHOUT_SUCCESS
    failed = [e.status == "failed" for e in before]
    failures, chance = sum(failed), 1.0
    for i in range(length):
        chance *= (failures + 1 + i) / (len(before) + 2 + i)
    return length >= max(_SHORTEST, 2 * longest(failed)) and chance < _UNLIKELY
