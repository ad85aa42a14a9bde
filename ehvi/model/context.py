"""The models' view of a campaign at one context.

The evaluated designs ran under other conditions, so their results at this one are uncertain, just
as noisy results are. The view moves every row here, and leaves the rest to the handling of noise.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Array
from .fitted import FittedModels
from .related import RelatedModels


def at_context(models: FittedModels, context: Mapping[str, Any]) -> FittedModels:
    """Return models whose data are the same designs at a context, with their estimated results."""
    problem, data = models.problem, models.data
    if not problem.context:
        return models
    space, columns = problem.space, problem.roles.context
    places = [space.variables[j].encode(context[space.names[j]]) for j in columns]

    def moved(U: Array) -> Array:
        U = U.copy()
        U[:, columns] = places
        return U

    U, results = moved(data.U), models.results.copy()
    rows = (U != data.U).any(axis=1) & models.measured.any(axis=1)
    inside = data.inside & (~rows | problem.region.keeps(U))
    if rows.any():
        estimates = models.untransform(models.posterior.mean(U[rows]))
        estimates[:, np.flatnonzero(problem.known)] = problem.known_values(U[rows])
        unknown = ~models.predictable | np.isnan(results[rows])
        results[rows] = np.where(unknown, np.nan, estimates)
    view = models.with_pending(moved(data.pending))
    view.data = replace(view.data, U=U, results=results, inside=inside)
    view.results, view.counted = results, inside & ~models.penalised
    view.noisy = models.noisy | (models.modelled & rows.any())
    return view


def for_round(models: FittedModels, pending: Array, context: Mapping[str, Any]) -> FittedModels:
    """Return the models at a context, with only the pending points that can join the front.

    Those of other tasks and levels are taken in as news that is on its way.
    """
    if isinstance(models, RelatedModels):
        models = models.expecting(pending)
    models = models.with_pending(pending[models.problem.roles.on_target(pending)])
    return at_context(models, context)
