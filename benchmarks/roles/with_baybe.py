"""BayBE's `TaskParameter`, with its default recommender."""

import time
import warnings

import botorch  # noqa: F401  BayBE would import it later, on the clock
import pandas as pd
from baybe import Campaign, active_settings
from baybe.objectives import ParetoObjective
from baybe.parameters import (
    CategoricalParameter,
    NumericalContinuousParameter,
    NumericalDiscreteParameter,
    TaskParameter,
)
from baybe.searchspace import SearchSpace
from baybe.targets import NumericalTarget

from .cases import Case


def _campaign(case: Case, old: pd.DataFrame, goals: list[str]) -> Campaign:
    task = TaskParameter("task", ["new", *sorted(set(old["task"]))], active_values=["new"])
    objective = ParetoObjective([NumericalTarget(goal, minimize=True) for goal in goals])
    if case.candidates is None:
        numbers = [NumericalContinuousParameter(*pair) for pair in case.variables.items()]
        return Campaign(SearchSpace.from_product([*numbers, task]), objective)
    listed = pd.DataFrame(case.candidates).assign(task="new")
    parameters = [
        CategoricalParameter(name, values)
        if isinstance(values, list)
        else NumericalDiscreteParameter(name, sorted({*listed[name], *old[name]}))
        for name, values in case.variables.items()
    ]
    space = SearchSpace.from_dataframe(listed, [*parameters, task])
    return Campaign(space, objective, allow_recommending_already_measured=False)


def task(case: Case, seed: int, limit: float) -> float:
    """Return the regret. Past the time limit, the rest of the budget goes in one batch."""
    active_settings.random_seed, start = seed, time.process_time()
    goals, points = [f"f{k}" for k in range(len(case.ref))], []
    old = pd.concat(
        pd.DataFrame(X).assign(task=f"old {k}", **dict(zip(goals, Y.T, strict=True)))
        for k, (X, Y) in enumerate(case.old)
    ).reset_index(drop=True)
    with warnings.catch_warnings(action="ignore"):
        campaign = _campaign(case, old, goals)
        campaign.add_measurements(old)
        while left := case.budget - len(points):
            batch = campaign.recommend(left if time.process_time() - start > limit else 1)
            points += (new := batch.to_dict("records"))
            batch[goals] = [case.f(x) for x in new]
            campaign.add_measurements(batch)
    return case.regret(points)
