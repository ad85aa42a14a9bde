"""A plan's objectives, limits and reference, in the library's terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..loop.outcomes import Outcomes
from ..problem.goals import Limit, Objective
from ..problem.outputs import Outputs
from .experiments import OK, Experiments
from .plan import lookup


def declared(experiments: Experiments, known: Mapping[str, Any]) -> dict[str, Any]:
    """Return the optimiser's arguments on results, under the names that the table has."""
    plan = experiments.plan
    names = dict(zip(plan.results, experiments.results, strict=True))
    objectives = [
        Objective(
            names[name],
            maximize=goal == "maximize",
            target=goal if isinstance(goal, float) else None,
            known=known.get(name),
        )
        for name, goal in plan.objectives.items()
    ]
    constraints = [
        Limit(
            names[name],
            at_least=max((v for each in limits if (v := each.at_least) is not None), default=None),
            at_most=min((v for each in limits if (v := each.at_most) is not None), default=None),
        )
        for name in plan.results
        if (limits := plan.limits_on(name))
    ]
    ref = {names[n]: v for n in plan.objectives if (v := lookup(plan.ref, n)) is not None}
    return {
        "objectives": objectives,
        "constraints": constraints,
        "maximize": False,
        "ref": ref or None,
    }


def outcomes(experiments: Experiments) -> Outcomes:
    """Return the complete rows' results, as they were measured."""
    rows = np.array([run.y for run in experiments.having(OK)])
    outputs = Outputs.declare(**declared(experiments, {}))
    return Outcomes(outputs, rows.reshape(-1, len(experiments.results)))
