"""A plan's objectives, limits and reference, in the library's terms."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..loop.outcomes import Outcomes
from ..problem.goals import Limit, Objective
from ..problem.outputs import Outputs
from ..tables.numerals import show_number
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


def out_of_reach(experiments: Experiments) -> list[str]:
    """Return a warning if no row keeps the limits, or none beats the reference."""
    plan, found = experiments.plan, outcomes(experiments)
    if len(found) and not found.feasible.any():
        return ["warning: no row keeps the limits on the results, so there is no front yet"]
    if not len(found) or not plan.ref:
        return []
    beats, details = np.ones(found.feasible.sum(), dtype=bool), []
    for (name, goal), y in zip(plan.objectives.items(), found.Y[found.feasible].T, strict=True):
        if (ref := lookup(plan.ref, name)) is None:
            continue
        sign = -1 if goal == "maximize" else 1
        values = np.abs(y - goal) if isinstance(goal, float) else sign * y
        beats &= values < sign * ref
        if values.min() >= sign * ref:
            what = (
                f"the best {name} is"
                if isinstance(goal, str)
                else f"{name} is off target by at least"
            )
            details.append(f"{what} {sign * values.min():.12g}, against {show_number(ref)}")
    if beats.any():
        return []
    why = "; ".join(details) or "each falls short in some objective"
    return [
        f"warning: no row beats the reference, so the hypervolume is 0 ({why}); "
        "--ref is the worst value of interest, not a goal"
    ]
