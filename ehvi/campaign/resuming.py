"""Whether a stored campaign is the declared one, and what has changed between them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..problem.outputs import Outputs
from ..problem.problem import Problem
from ..problem.space import Space
from ..problem.variables import Categorical


def _variables(space: Space) -> dict[str, Any]:
    return dict(zip(space.names, space.variables, strict=True))


def _retiring(name: str, ours: Any, stored: Any) -> Any:
    """Return our variable, with the stored choices that it lacks as retired ones."""
    if not isinstance(ours, Categorical):
        return ours
    gone = [choice for choice in stored.choices if choice not in ours.choices]
    if not gone:
        return ours
    rows = ours.descriptors
    if rows is not None:
        if stored.descriptors is None or len(stored.descriptors[0]) != len(rows[0]):
            raise ValueError(f"{name} had the choices {gone}: give them descriptors, as retired=")
        rows += tuple(stored.descriptors[stored.choices.index(choice)] for choice in gone)
    return Categorical([*ours.choices, *gone], rows, [*ours.retired, *gone])


def joint_space(ours: Space, stored: Space) -> Space:
    """Return our space, made able to hold the stored points. Raise for other names or kinds."""
    new, old = _variables(ours), _variables(stored)
    kinds = [[(name, type(v)) for name, v in variables.items()] for variables in (new, old)]
    if kinds[0] != kinds[1] or ours.named != stored.named:
        raise ValueError(f"its variables are {old}, not {new}")
    joint = {name: _retiring(name, new[name], old[name]) for name in new}
    return ours if all(joint[name] is new[name] for name in new) else Space(joint)


def joint_outputs(ours: Outputs, stored: Outputs) -> Outputs:
    """Return our outputs, with what only the store knows. Raise for other names or directions."""
    if ours.constraints != stored.constraints:
        raise ValueError(
            f"its constraints are {list(stored.constraints)}, not {list(ours.constraints)}"
        )
    if ours.objectives and stored.objectives:
        new, old = (o.labels or o.objectives or () for o in (ours, stored))
        renamed = new != old and ((ours.named and stored.named) or set(new) == set(old))
        if renamed or len(new) != len(old):
            raise ValueError(f"its objectives are {list(old)}, not {list(new)}")
    if np.not_equal(ours.maximize, stored.maximize).any():
        raise ValueError(f"its directions are maximize={stored.maximize}, not {ours.maximize}")
    if stored.objectives and not ours.named:
        ours = ours.with_objectives(stored.objectives, stored.named)
        ours = replace(ours, aims=stored.aims, labels=stored.labels)
    return replace(ours, maximize=stored.maximize, ref=ours.ref or stored.ref)


def changes(ours: Problem, stored: Problem) -> list[str]:
    """Describe each change that moves the front or the search."""
    new, old = (
        _variables(problem.space)
        | {
            "the targets": dict(problem.outputs.aims),
            "the limits": sorted(problem.outputs.limits, key=repr),
            "the known constraints": sorted(map(str, problem.region.declared)),
        }
        for problem in (ours, stored)
    )
    return [f"{name} from {old[name]} to {new[name]}" for name in new if new[name] != old[name]]
