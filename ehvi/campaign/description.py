"""A campaign's variables and outputs as JSON, and whether a stored campaign is the same one."""

import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..problem.outputs import Outputs
from ..problem.problem import Problem
from ..problem.space import Space
from ..problem.variables import Categorical, Integer, Real

_KINDS = {"real": Real, "integer": Integer, "categorical": Categorical}


def describe(problem: Problem) -> dict[str, Any]:
    """Return the description, in lists and dicts."""
    space, outputs, variables = problem.space, problem.outputs, []
    for name, variable in zip(space.names, space.variables, strict=True):
        for choice in getattr(variable, "choices", ()):
            if not isinstance(choice, str | int | float | None):
                raise ValueError(
                    f"variable {name} has the choice {choice!r}, but a store takes only strings, "
                    "numbers, bools and None: choose by a name, and look it up in f"
                )
        variables.append(
            {"name": name, "kind": type(variable).__name__.lower(), **asdict(variable)}
        )
    description = {
        "variables": variables,
        "named_variables": space.named,
        "objectives": outputs.objectives,
        "named_objectives": outputs.named,
        "constraints": outputs.constraints,
        "maximize": outputs.maximize,
        "ref": outputs.ref,
        "noisy": problem.noisy,
    }
    return json.loads(json.dumps(description))


def restore(description: dict[str, Any]) -> Problem:
    """Invert `describe`."""
    variables = {}
    for entry in description["variables"]:
        fields = dict(entry)
        name, kind = fields.pop("name"), fields.pop("kind")
        variables[name] = _KINDS[kind](**fields)
    space = Space(variables if description["named_variables"] else variables.values())
    keys = ("objectives", "named_objectives", "constraints", "maximize", "ref")
    parts: list[Any] = [description[key] for key in keys]
    parts = [tuple(part) if isinstance(part, list) else part for part in parts]
    outputs = Outputs(*parts)
    return Problem(space, outputs, description["noisy"])


def reconcile(space: Space, outputs: Outputs, stored_space: Space, stored: Outputs) -> Outputs:
    """Return the outputs of a resumed campaign, or raise ValueError if it is another campaign."""
    ours, theirs = (dict(zip(s.names, s.variables, strict=True)) for s in (space, stored_space))
    if list(ours.items()) != list(theirs.items()) or space.named != stored_space.named:
        raise ValueError(f"its variables are {theirs}, not {ours}")
    if outputs.constraints != stored.constraints:
        raise ValueError(
            f"its constraints are {list(stored.constraints)}, not {list(outputs.constraints)}"
        )
    if outputs.objectives and stored.objectives:
        renamed = outputs.named and stored.named and outputs.objectives != stored.objectives
        if renamed or len(outputs.objectives) != len(stored.objectives):
            raise ValueError(
                f"its objectives are {list(stored.objectives)}, not {list(outputs.objectives)}"
            )
    if np.not_equal(outputs.maximize, stored.maximize).any():
        raise ValueError(f"its directions are maximize={stored.maximize}, not {outputs.maximize}")
    naming = outputs if outputs.named or not stored.objectives else stored
    return replace(naming, maximize=stored.maximize, ref=outputs.ref or stored.ref)
