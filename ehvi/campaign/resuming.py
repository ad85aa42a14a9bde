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
        old = dict(zip(stored.choices, stored.descriptors or (), strict=False))
        kept = [old[c] == row for c, row in zip(ours.choices, rows, strict=True) if c in old]
        # If no choice has kept its numbers, they are other descriptors or in other units.
        if not old or len(old[gone[0]]) != len(rows[0]) or (kept and not any(kept)):
            raise ValueError(f"{name} had the choices {gone}: give them descriptors, as retired=")
        rows += tuple(old[choice] for choice in gone)
    return Categorical([*ours.choices, *gone], rows, [*ours.retired, *gone])


def joint_space(ours: Space, stored: Space) -> Space:
    """Return our space, made able to hold the stored points. Raise for other names or kinds."""
    new, old = _variables(ours), _variables(stored)
    kinds = [[(name, type(v)) for name, v in variables.items()] for variables in (new, old)]
    if kinds[0] != kinds[1] or ours.named != stored.named:
        raise ValueError(f"its variables are {old}, not {new}")
    joint = {name: _retiring(name, new[name], old[name]) for name in new}
    return ours if all(joint[name] is new[name] for name in new) else Space(joint)


def joint_labels(ours: tuple[str, ...], stored: tuple[str, ...]) -> tuple[str, ...]:
    """Return the labels of unnamed variables. Raise if they come in another order."""
    if ours != stored and set(ours) == set(stored):
        raise ValueError(f"its variables are labelled {list(stored)}, not {list(ours)}")
    return ours or stored


def _inherited_ref(ours: Outputs, stored: Outputs) -> tuple[float | None, ...] | None:
    """Return the stored `ref`, without the entries whose objective gained or lost a target."""
    if not (stored.ref and ours.objectives):
        return stored.ref
    same = np.isnan(ours.targets) == np.isnan(stored.targets)
    ref = tuple(value if kept else None for value, kept in zip(stored.ref, same, strict=True))
    return ref if any(value is not None for value in ref) else None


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
    return replace(ours, maximize=stored.maximize, ref=ours.ref or _inherited_ref(ours, stored))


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
