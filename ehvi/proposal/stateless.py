"""The interface for a client that keeps its own record, as Optuna does: all rows in, a point out.

It proposes as `Optimizer` does. Its rows may also lack variables, which makes those conditional.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._arrays import Array
from ..campaign.evaluation import Evaluation
from ..model.guesses import GuessWarner
from ..model.settings import Settings
from ..problem.outputs import Outputs
from ..problem.problem import Problem
from ..problem.space import Space
from ..problem.variables import Variable
from .conditions import Conditions
from .proposer import Proposer

Point = Mapping[str, Any]
_NEAR = 0.02  # of a range


@dataclass(frozen=True)
class Experiment:
    """One experiment. Its numbers are finite, and may lie outside the bounds.

    Attributes:
        x: The variables that it has used.
        proposed: What was proposed for it, if anything. This stands in for what `x` lacks.
        y: The objectives, then the constraints. None until it has ended, or if it broke off.
        running: Whether it has yet to end.
    """

    x: Point
    proposed: Point
    y: Sequence[float] | None
    running: bool

    @property
    def succeeded(self) -> bool:
        """Whether it has results, and all are finite."""
        return self.y is not None and all(map(math.isfinite, self.y))


@dataclass(frozen=True)
class ProblemSpec:
    """What to optimise. The arguments are those of `Optimizer`."""

    variables: Mapping[str, Variable]
    maximize: Sequence[bool]
    ref: Sequence[float] | None
    constraints: int
    noisy: bool
    n_initial: int | None
    seed: int
    as_measured: bool = False


class StatelessOptimizer:
    """Keeps the models of one problem, and extends them while finished rows keep their order.

    `warner` says what they guess, and may outlive them.
    """

    def __init__(self, spec: ProblemSpec, warner: GuessWarner | None = None) -> None:
        self.spec, self._space = spec, Space(spec.variables)
        self._warner = warner or GuessWarner()
        outputs = Outputs.declare(None, spec.constraints, spec.maximize, spec.ref)
        outputs = replace(outputs, as_measured=spec.as_measured)
        settings = Settings.choose("default", n_initial=spec.n_initial)
        self._proposer = Proposer(Problem(self._space, outputs, spec.noisy), settings, spec.seed)

    def _encode(self, points: Sequence[Point]) -> Array:
        """Return places in the unit cube, with NaN for the variables that a point lacks."""
        U = np.full((len(points), len(self._space.names)), np.nan)
        for j, (name, variable) in enumerate(self.spec.variables.items()):
            rows = [i for i, point in enumerate(points) if name in point]
            U[rows, j] = variable.encode_many([points[i][name] for i in rows])
        return U

    def propose(self, rows: Sequence[Experiment], held: Point) -> dict[str, Any]:
        """Return a value for every variable, given that those in `held` are already set.

        Raises:
            SpaceExhausted: No point is left.
        """
        U = self._encode([row.x for row in rows])
        complete = np.array([row.y is not None for row in rows], dtype=bool)
        conditions = Conditions.infer(self._space, U, complete)
        if (lacking := np.isnan(U)).any():
            # Where the rules fail to explain a gap, the models must see what was proposed, or
            # they would propose it again.
            proposed = self._encode([row.proposed for row in rows]).clip(0, 1)
            filled = np.where(lacking, np.where(np.isnan(proposed), conditions.rest, proposed), U)
            U = np.where(lacking, conditions.settle(filled), U)

        # A proposer reads the evaluations' places alone, and not their values.
        evaluations = [
            Evaluation(k, (), u, "ok", np.array(row.y, dtype=float))
            if row.succeeded
            else Evaluation(k, (), u, "pending" if row.running else "failed")
            for k, (row, u) in enumerate(zip(rows, U, strict=True))
        ]
        conditions = replace(conditions, held=self._encode([held])[0])
        restricts = conditions.rules or held or not conditions.alive.all()
        values = self._proposer.propose(evaluations, conditions if restricts else None)
        if (models := self._proposer.fitter.last) is not None:
            self._warner(models)
        return dict(self._space.present(values))

    def alike(self, point: Point, others: Sequence[Point]) -> bool:
        """Say whether one of `others` is near `point` in every variable that it has."""
        apart = np.abs(self._encode(others) - self._encode([point])) > _NEAR
        return not apart.any(axis=1).all()
