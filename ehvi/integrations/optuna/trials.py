"""A study's trials as the rows from which we propose."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from ..._arrays import Array
from ...proposal.stateless import Experiment
from .parameters import Parameter

PROPOSAL = "ehvi:point"  # lets other workers see a point before its trial has suggested it all


def other_trials(study: Study, trial: FrozenTrial) -> list[FrozenTrial]:
    """Return the study's other trials. `HyperbandPruner`'s subclass would show one bracket only."""
    return [t for t in Study.get_trials(study, deepcopy=False) if t.number != trial.number]


def proposal(trial: FrozenTrial, parameters: Sequence[Parameter]) -> dict[str, Any]:
    """Return what was proposed for a trial, as far as the present variables can hold it."""
    stored, point = trial.system_attrs.get(PROPOSAL, {}), {}
    for parameter in parameters:
        with suppress(KeyError, ValueError):
            point[parameter.key] = parameter.variable.check(stored[parameter.key])
    return point


def store(study: Study, trial: FrozenTrial, point: dict[str, Any]) -> None:
    """Keep a proposal with its trial."""
    if trial.state == TrialState.RUNNING:
        study._storage.set_trial_system_attr(trial._trial_id, PROPOSAL, point)


def news(
    study: Study, trial: FrozenTrial, seen: Sequence[FrozenTrial], parameters: Sequence[Parameter]
) -> list[dict[str, Any]]:
    """Return the proposals that other trials have stored since they were `seen`."""
    before = {t.number: t.system_attrs.get(PROPOSAL) for t in seen}
    return [
        proposal(t, parameters)
        for t in other_trials(study, trial)
        if t.system_attrs.get(PROPOSAL) != before.get(t.number)
    ]


def values(trial: FrozenTrial, parameters: Sequence[Parameter]) -> dict[str, Any]:
    """Return the variables that a trial has suggested, or raise ValueError."""
    stored, params, ranges = trial.system_attrs.get(PROPOSAL, {}), trial.params, trial.distributions
    point = {}
    for p in parameters:
        if p.name not in params or (p.dependent and ranges[p.name].single()):
            continue
        param = params[p.name]
        plain = p.steady and type(param) in (int, float) and math.isfinite(param)
        point[p.key] = param if plain else p.read(param, ranges[p.name], stored.get(p.key))
    return point


def enqueued(trial: FrozenTrial, parameters: Sequence[Parameter]) -> dict[str, Any]:
    """Return the variables that `enqueue_trial` has set. Optuna itself refuses invalid ones."""
    fixed, point = trial.system_attrs.get("fixed_params", {}), {}
    for parameter in parameters:
        with suppress(KeyError, ValueError):
            point[parameter.key] = parameter.read(fixed[parameter.name])
    return point


def _finite(column: Array) -> Array:
    """Return a constraint's values, with twice their usual size in place of infinities."""
    finite = column[np.isfinite(column) & (column != 0)]
    size = np.median(np.abs(finite)) if len(finite) else 1.0
    return np.where(np.isfinite(column), column, np.copysign(2 * size, column))


def _constraints(complete: Sequence[FrozenTrial]) -> Array:
    """Return (n, c) finite values. To Optuna, a missing constraint holds, and NaN does not."""
    given = [trial.constraints for trial in complete]
    columns, broken = [], []
    for name in sorted(set().union(*given)):
        column = np.array([row.get(name, -np.inf) for row in given], dtype=float)
        column[np.isnan(column)] = np.inf
        holding = column[column <= 0]
        # If it never says by how much it holds, small violations beside a made-up margin would
        # draw the search over the edge again and again. Such constraints share one column of signs.
        if len(holding) and np.isin(holding, [0, -np.inf]).all():
            broken.append(column > 0)
        else:
            columns.append(_finite(column))
    if np.any(broken):
        columns.append(np.where(np.any(broken, axis=0), 1.0, -1.0))
    return np.array(columns).reshape(len(columns), len(complete)).T


def rows(
    trials: Sequence[FrozenTrial], parameters: Sequence[Parameter]
) -> tuple[list[Experiment], int]:
    """Return the rows, the finished ones in the order that they ended, and the constraints' count.

    A trial is left out if nothing is known of its point, or if it has a value that its parameter
    can no longer take, such as a choice that is gone.
    """
    complete = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    C = _constraints(complete)
    results = {t.number: [*t.values, *c] for t, c in zip(complete, C.tolist(), strict=True)}
    finished = [trial for trial in trials if trial.state.is_finished()]
    finished.sort(key=lambda trial: trial.datetime_complete)
    found = []
    for trial in finished + [trial for trial in trials if not trial.state.is_finished()]:
        try:
            x = values(trial, parameters)
        except ValueError:
            continue
        proposed = {}
        if len(x) < len(parameters):
            proposed = proposal(trial, parameters) | enqueued(trial, parameters)
        if trial.state == TrialState.WAITING:
            names = trial.system_attrs.get("fixed_params", {}).keys()
            if len(proposed) < len(parameters) and all(t.params.keys() - names for t in complete):
                continue  # the rest of it is ours to propose
        if x or proposed or trial.number in results:
            found.append(
                Experiment(x, proposed, results.get(trial.number), not trial.state.is_finished())
            )
    return found, C.shape[1]
