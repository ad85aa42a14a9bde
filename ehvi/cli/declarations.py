"""A plan in the library's terms: the arguments of `Optimizer`."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..problem.goals import Limit, Objective
from ..problem.variables import Categorical, Integer, Ordinal, Real, Variable
from .plan import METHODS, Plan, lookup
from .syntax import Vary


def variable(vary: Vary) -> Variable:
    """Return a variable whose values are all stated."""
    if vary.levels:
        return Ordinal(vary.levels)
    if vary.choices:
        return Categorical([choice.strip() for choice in vary.choices])
    if not vary.span:
        raise ValueError("give a range, as 20:90, or choices, as A,B,C")
    if vary.whole:
        return Integer(int(vary.span[0]), int(vary.span[1]), vary.log, int(vary.step or 1))
    return Real(*vary.span, vary.log, vary.step)


def result_arguments(
    plan: Plan, headers: Sequence[str], known: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the arguments on results. `headers` are the names to use for `plan.results`."""
    names = dict(zip(plan.results, headers, strict=True))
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


def search_arguments(plan: Plan) -> dict[str, Any]:
    """Return the arguments that choose the method."""
    given = plan.singles
    methods = {name: given[name] for name in METHODS if name in given}
    return {"seed": given.get("seed", 0), "n_initial": given.get("initial"), **methods}


def optimizer_arguments(plan: Plan) -> dict[str, Any]:
    """Return every argument, `bounds` too, for a plan that has no table."""
    plan.check(needs_variables=True)
    bounds = {}
    for name, vary in plan.vary.items():
        with plan.blaming("vary", name):
            bounds[name] = variable(vary)
    return {
        "bounds": bounds,
        "noisy": plan.singles.get("noisy", False),
        "known_constraints": plan.rules or None,
        **result_arguments(plan, plan.results, {}),
        **search_arguments(plan),
    }
