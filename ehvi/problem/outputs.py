"""What the objective function returns, and which way each objective points."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._arrays import Array, Directions, flags, numeric, require_finite, signs, whole_number


def _names(name: str, given: Any, prefix: str, least: int) -> tuple[str, ...]:
    if not isinstance(given, list | tuple):
        return tuple(f"{prefix}{k}" for k in range(whole_number(name, given, least)))
    if len(given) < least or not all(isinstance(item, str) for item in given):
        raise ValueError(f"{name} must be a count or a list of names, not {given!r}")
    return tuple(given)


@dataclass(frozen=True)
class Outputs:
    """`objectives` is None until a name, `ref`, `maximize` or the first result gives their number.

    `named` says that the user chose the objectives' names. `ref` is in the user's directions.
    """

    objectives: tuple[str, ...] | None
    named: bool
    constraints: tuple[str, ...]
    maximize: bool | tuple[bool, ...]
    ref: tuple[float, ...] | None

    @classmethod
    def declare(cls, objectives: Any, constraints: Any, maximize: Directions, ref: Any) -> Self:
        """Check the user's arguments against each other."""
        directions = flags(maximize)
        counts = {"maximize": len(directions)} if directions.ndim else {}
        if ref is not None:
            point = np.atleast_1d(numeric("ref", ref)).astype(float)
            if point.ndim != 1 or not point.size:
                raise ValueError(f"ref has shape {point.shape}, but needs one value an objective")
            require_finite("ref", point)
            ref, counts["ref"] = tuple(point.tolist()), len(point)
        names = None
        if objectives is not None or counts:
            given = max(counts.values()) if objectives is None else objectives
            names = _names("objectives", given, "f", 1)
            counts |= {} if objectives is None else {"objectives": len(names)}
        if len(set(counts.values())) > 1:
            lengths = " and ".join(f"{name} has {count}" for name, count in counts.items())
            raise ValueError(f"each needs one entry an objective, but {lengths}")
        return cls(
            names,
            isinstance(objectives, list | tuple),
            _names("constraints", constraints, "c", 0),
            tuple(directions.tolist()) if directions.ndim else bool(directions),
            ref,
        )

    def __post_init__(self) -> None:
        names = [*(self.objectives or ()), *self.constraints]
        if len(set(names)) < len(names):
            raise ValueError(f"objectives and constraints need different names, not {names}")

    @property
    def sign(self) -> Array:
        """The factors that turn the objectives into ones to minimise."""
        return signs(self.maximize, len(self.objectives or ()))

    @property
    def minimised_ref(self) -> Array | None:
        """The user's reference point, if any, for the minimised objectives."""
        return None if self.ref is None else self.sign * self.ref

    def parse(self, y: Any) -> tuple[Self, Array | None]:
        """Return what is known after this result, and its objectives and constraints in one row.

        The row is None for a failure: None, or any value that is not finite.
        """
        known = self
        if y is None:
            return known, None
        if isinstance(y, Mapping):
            known, y = self._from_mapping(y)
        elif self.constraints and isinstance(y, tuple | list) and len(y) == 2:
            if any(np.ndim(part) for part in y) and np.size(y[1]) != len(self.constraints):
                raise ValueError(
                    f"y has {np.size(y[1])} constraint values, but {len(self.constraints)} "
                    "were declared"
                )
            y = [*np.ravel(y[0]), *np.ravel(y[1])]
        hint = "" if self.constraints else "; if it holds constraints, declare them by constraints="
        try:
            row = numeric("y", y).astype(float)
        except ValueError as error:
            raise ValueError(f"{error}{hint}") from None
        if not np.isfinite(row).all():
            return self, None
        if row.size not in (1, *row.shape):
            raise ValueError(f"y has shape {row.shape}, but must be one row{hint}")
        d = row.size - len(self.constraints)
        if known.objectives is None and d > 0:
            known = replace(known, objectives=_names("objectives", d, "f", 1))
        if d != len(known.objectives or ()) or d < 1:
            wanted = f"{len(known.objectives or 'y')} objectives"
            wanted += f" and {len(self.constraints)} constraints" if self.constraints else ""
            raise ValueError(
                f"y has {row.size} values, but {wanted} are expected from "
                f"{'the length of ref' if self.ref else 'the arguments or earlier results'}"
            )
        return known, row.ravel()

    def _from_mapping(self, y: Mapping[str, Any]) -> tuple[Self, list[Any]]:
        others = tuple(str(key) for key in y if key not in self.constraints)
        known = self
        if not self.named and others and len(others) == len(self.objectives or others):
            known = replace(self, objectives=others, named=True)
        names = [*(known.objectives or ()), *self.constraints]
        if missing := [name for name in names if name not in y]:
            raise ValueError(f"y has the keys {list(y)}, and lacks {missing}")
        return known, [y[name] for name in names]
