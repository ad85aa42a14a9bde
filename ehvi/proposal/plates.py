"""Batches whose points share a setting, as the wells of a plate share their temperature.

A batch is cut into as many groups as a shared variable may have values. For each group a few values
are tried: each fills a small batch of its own, and that with the greatest joint gain is kept.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from ..model.data import Observations
from ..problem.geometry.region import NoPointLeft
from ..problem.problem import Problem
from ..problem.space import Values
from .proposer import Proposer
from .request import Request

_TRIED = 4  # values that the search suggests, and as many that are spread out
_FILLED = 4  # points, of a group, by which a value is judged


def _used(problem: Problem, request: Request) -> dict[str, list[Any]]:
    """Return the values that each shared variable has had in the batch."""
    used: dict[str, list[Any]] = {}
    for name in request.same:
        j = problem.space.names.index(name)
        by_place = {float(problem.space.encode(x)[j]): x[j] for x in request.earlier}
        used[name] = list(by_place.values())
    return used


def admits(problem: Problem, request: Request, values: Values) -> bool:
    """Say whether a point can join the batch."""
    used = _used(problem, replace(request, earlier=(*request.earlier, values)))
    return all(len(used[name]) <= count for name, count in request.same.items())


def _options(
    proposer: Proposer, data: Observations, request: Request, columns: list[int], compares: bool
) -> Iterator[Array]:
    """Yield points whose shared values are worth a trial, the likeliest first."""
    region = proposer.problem.region.fixing(request.given)
    rng = np.random.default_rng([proposer.seed, len(data.finished) + len(data.pending)])
    drawn = region.draw(200, rng)
    seen = np.vstack([data.finished, data.pending])[:, columns]
    if compares:
        suggested = proposer.trial(data, request.given, columns, _TRIED)[0]
        yield from suggested
        seen = suggested[:, columns]
    for _ in range(len(drawn)):
        # The first goes anywhere. Each later one goes far from the others, but not to a bound.
        gaps = np.abs(drawn[:, None, columns] - seen).sum(axis=2).min(axis=1, initial=np.inf)
        yield (u := drawn[np.argsort(-gaps, kind="stable")[len(drawn) // 10]])
        seen = np.vstack([seen, u[columns]])


def shared_values(proposer: Proposer, data: Observations, request: Request) -> Mapping[str, Any]:
    """Return the values of the shared variables for the batch's next point."""
    problem, space = proposer.problem, proposer.problem.space
    groups, index = min(max(request.same.values()), request.size), len(request.earlier)
    columns = [space.names.index(name) for name in request.same]
    if index and index * groups // request.size == (index - 1) * groups // request.size:
        return {space.names[j]: request.earlier[-1][j] for j in columns}

    used, size = _used(problem, request), -(-request.size // groups)
    compares = proposer.is_informed(data) and len(np.unique(data.U[:, columns], axis=0)) > 1
    tried: list[tuple[tuple[int, float], dict[str, Any]]] = []
    for u in _options(proposer, data, request, columns, compares):
        values = {space.names[j]: problem.region.values(u)[j] for j in columns}
        for j, (name, count) in zip(columns, request.same.items(), strict=True):
            if len(used[name]) >= count:  # it has no new value left: take its nearest
                gaps = np.abs(space.variables[j].encode_many(used[name]) - u[j])
                values[name] = used[name][gaps.argmin()]
        if any(values == other for _, other in tried):
            continue
        try:
            room = proposer.room(data, given := {**request.given, **values}, size)
        except NoPointLeft:
            room = 0
        gain = (
            proposer.trial(data, given, columns, min(size, _FILLED))[1] if room and compares else 0
        )
        tried.append(((room, gain), values))
        if sum(room == size for (room, _), _ in tried) >= (2 * _TRIED if compares else 1):
            break
    return max(tried, key=lambda trial: trial[0])[1] if tried else {}
