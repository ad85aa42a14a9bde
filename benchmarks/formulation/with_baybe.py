"""BayBE with its default recommender: one random batch, then qLogNEHVI."""

import warnings

import botorch  # noqa: F401  BayBE would import it later, on the clock
import numpy as np
import pandas as pd
from baybe import Campaign, active_settings
from baybe.constraints import ContinuousCardinalityConstraint, ContinuousLinearConstraint
from baybe.objectives import ParetoObjective
from baybe.parameters import (
    CategoricalParameter,
    NumericalContinuousParameter,
    NumericalDiscreteParameter,
)
from baybe.searchspace import SearchSpace
from baybe.targets import NumericalTarget

from .cases import Case


def _parameter(name: str, values: tuple[float, float] | list) -> object:
    if isinstance(values, tuple):
        return NumericalContinuousParameter(name, values)
    kind = CategoricalParameter if isinstance(values[0], str) else NumericalDiscreteParameter
    return kind(name, values)


def campaign(case: Case, budget: int, batch: int, seed: int) -> pd.DataFrame:
    """Return the experiments with their results."""
    active_settings.random_seed = seed
    names, constraints = list(case.variables), []
    if case.total is not None:
        constraints.append(ContinuousLinearConstraint(names, "=", rhs=case.total))
    if case.most_parts is not None:
        constraints.append(ContinuousCardinalityConstraint(names, max_cardinality=case.most_parts))
    space = SearchSpace.from_product([_parameter(*v) for v in case.variables.items()], constraints)
    targets = [
        NumericalTarget(name, minimize=goal == "min")
        if isinstance(goal, str)
        else NumericalTarget.match_absolute(name, goal)
        for name, goal in case.goals.items()
    ]
    # A table gives the same result again, so a repeat would be wasted.
    repeats = {} if case.table is None else {"allow_recommending_already_measured": False}
    running, results = Campaign(space, ParetoObjective(targets), **repeats), []
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore"):
        for _ in range(budget // batch):
            # With a limit on the number of parts, BayBE can recommend a recipe of zeros.
            results.append(case.measure(case.mend(running.recommend(batch), rng)))
            running.add_measurements(results[-1])
    return pd.concat(results)
