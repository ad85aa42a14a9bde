"""ehvi with its defaults."""

import pandas as pd

import ehvi

from .cases import Case


def _variable(values: tuple[float, float] | list) -> object:
    if isinstance(values, tuple):
        return ehvi.Real(*values)
    return ehvi.Categorical(values) if isinstance(values[0], str) else ehvi.Ordinal(values)


def campaign(case: Case, budget: int, batch: int, seed: int) -> pd.DataFrame:
    """Return the experiments with their results."""
    names, constraints = list(case.variables), []
    if case.total is not None:
        constraints.append(ehvi.Linear(names, equals=case.total))
    if case.most_parts is not None:
        constraints.append(ehvi.AtMost(case.most_parts, names))
    opt = ehvi.Optimizer(
        {name: _variable(values) for name, values in case.variables.items()},
        seed=seed,
        objectives=[
            ehvi.Objective(name, maximize=goal == "max")
            if isinstance(goal, str)
            else ehvi.Objective(name, target=goal)
            for name, goal in case.goals.items()
        ],
        known_constraints=constraints,
        candidates=None if case.table is None else case.table[names],
    )
    results = []
    for _ in range(budget // batch):
        points = opt.ask(batch)
        results.append(case.measure(pd.DataFrame(points)))
        opt.tell(points, results[-1][list(case.goals)].to_numpy())
    return pd.concat(results)
