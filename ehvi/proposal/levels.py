"""Choosing a point's fidelity, by gain for cost.

A result at a cheap level moves the dearest level's mean there by a Gaussian of some std s. So it is
worth EHVI(mean, s) - EHVI(mean, 0), while a result at the dearest level is worth its whole EHVI.
"""

import numpy as np

from .._arrays import Array
from ..model.related import RelatedModels
from ..problem.roles import Roles
from .policy import Step

SLACK = 1e-9  # of a budget, for the rounding of summed costs
_COMPARED = 2000  # the best points of the search
_FREE = 20  # a remainder that buys more cheap points than this is not used up for its own sake
DESIGN_SHARE = 0.2  # of the cost of the usual initial design, for each cheap level's own


def affordable(roles: Roles, left: float, reserve: int = 1) -> list[tuple[float, float, bool]]:
    """Return the cheap levels that leave `reserve` dearest evaluations, or as many as there were.

    Each has its place, its cost, and whether it is free: paid from a remainder that buys no more.
    """
    places, costs = roles.levels
    whole = np.floor(left + SLACK)  # infinite if there is no budget
    return [
        (place, cost, bool(left < 2 and cost - SLACK <= left - whole < _FREE * cost))
        for place, cost in zip(places[:-1].tolist(), costs[:-1].tolist(), strict=True)
        if left - cost + SLACK >= min(reserve, whole)
    ]


def design_size(cost: float, n_initial: int) -> int:
    """Return the number of points with which a cheap level starts.

    Their cost is rounded up to whole evaluations, since a remainder would buy nothing else.
    """
    return int(min(3 * n_initial, max(3, np.ceil(DESIGN_SHARE * n_initial) / cost + SLACK)))


def with_levels(step: Step, U: Array, values: Array, left: float) -> tuple[Array, Array]:
    """Add to scored points of the dearest level the best of them at each cheap one.

    The scores that come back are logarithms of gain for cost.
    """
    models, gain = step.models, step.gain
    roles = models.problem.roles
    if gain is None or not isinstance(models, RelatedModels):
        return U, values
    best = U[np.argsort(-values, kind="stable")[:_COMPARED]]
    mean, std = gain.posterior.predict(best)
    transfer, points, scores = models.borrowing.transfer, [U], [values]

    def worth(news: Array | float) -> Array:
        stds = std.copy()
        stds[:, models.modelled] = np.clip(
            news, 1e-9 * std[:, models.modelled], std[:, models.modelled]
        )
        return np.asarray(gain(mean, stds, False)[0])

    certain = worth(0)
    for place, cost, free in affordable(roles, left):
        cheap = best.copy()
        cheap[:, roles.fidelity] = place
        sources = zip(models.sources, transfer.sources, transfer.weights, strict=True)
        for lender, source, weights in sources:
            if weights.any() and (cheap[0, roles.sources] == lender.source).all():
                whole = worth(np.abs(weights) * source.news(best))
                with np.errstate(divide="ignore", invalid="ignore"):
                    score = whole + np.log(-np.expm1(certain - whole)) - np.log(cost)
                for term in step.success:
                    score += term(*term.posterior.predict(cheap), False)[0]
                points.append(cheap)
                scores.append(np.where(whole > certain, score + 20 * free, -np.inf))
    return np.vstack(points), np.concatenate(scores)
