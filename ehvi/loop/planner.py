"""The one owner of a campaign's models: those that propose, and the snapshot that answers."""

from dataclasses import replace

import numpy as np

from .._warning import warn
from ..campaign.evaluation import Evaluation
from ..campaign.ledger import Ledger
from ..model.data import Observations
from ..model.guesses import GuessWarner
from ..model.predictor import Predictor
from ..model.settings import Settings
from ..problem.problem import Problem
from ..proposal import plates
from ..proposal.levels import SLACK
from ..proposal.proposer import Proposer
from ..proposal.request import Request
from .result import Result

_SPENT = ("pending", "ok", "partial", "failed")


def _resolved(problem: Problem, request: Request) -> tuple[Problem, Request]:
    """Check a request. Return the problem of its task, and the request by the variables' names."""
    given = problem.checked(request.given)
    if missing := [name for name in problem.context if name not in given]:
        raise ValueError(
            f"{' and '.join(missing)} is context, which the optimiser does not choose: "
            f"say its present value, as in given={{{missing[0]!r}: ...}}"
        )
    space, roles = problem.space, problem.roles
    for name in request.same:
        if name in given or space.names.index(name) in roles.sources:
            raise ValueError(f"same cannot have {name}, which is given, a Task or a Fidelity")
    for j in roles.context:
        name, variable = space.names[j], space.variables[j]
        if not variable.contains(variable.encode_many([given[name]]))[0] and not request.earlier:
            warn(f"the context {name} = {given[name]!r} is outside {variable}")
    return problem.for_task(given), replace(request, given=given)


class Planner:
    """The proposer's fits each start from the last. A snapshot's start afresh, and never feed back.

    So looking at a result does not change the run. The caller holds the ledger's lock.
    """

    def __init__(self, settings: Settings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        self._proposer: Proposer | None = None
        self._state: tuple[object, ...] = ()
        self._snapshot: Predictor | None = None
        self._warner = GuessWarner()

    def left(self, ledger: Ledger, abandoned: list[Evaluation], budget: float | None) -> float:
        """Return how much of the budget may still be spent: 0 if it buys no dearest evaluation."""
        if budget is None:
            return float("inf")
        spent: float = sum(ledger.counts[status] for status in _SPENT) - len(abandoned)
        if (roles := ledger.problem.roles).sources:
            idle = {e.number for e in abandoned}
            rows = [
                e.u for k, e in ledger.evaluations.items() if e.status in _SPENT and k not in idle
            ]
            spent = roles.costs(np.reshape(rows, (-1, len(ledger.problem.space.names)))).sum()
        return budget - spent if budget - spent + SLACK >= 1 else 0

    def suits(self, ledger: Ledger, abandoned: Evaluation, request: Request) -> bool:
        """Say whether a point that was left pending may be handed out again."""
        problem, request = _resolved(ledger.problem, request)
        space, roles, values = problem.space, problem.roles, abandoned.values
        point = dict(zip(space.names, values, strict=True))
        if any(point[name] != value for name, value in request.given.items()):
            return False
        held = {
            space.names[j]: values[j] for j in [*roles.context, roles.fidelity] if j is not None
        }
        try:
            offered = problem.region.fixing(held).offers(values)
        except ValueError:
            return False
        return offered and plates.admits(problem, request, values)

    def propose(self, ledger: Ledger, number: int, request: Request, left: float) -> Evaluation:
        """Return the next point, as a pending evaluation that is not yet in the ledger."""
        problem, request = _resolved(ledger.problem, request)
        # Models that were fitted to a mistake would be a bad start for the next fit.
        state = ledger.problem, ledger.corrections, problem.roles.target
        if self._proposer is None or state != self._state:
            self._proposer, self._state = Proposer(problem, self._settings, self._seed), state
        data, given = Observations.gather(problem, ledger.evaluations.values()), request.given
        if request.same:
            given = {**given, **plates.shared_values(self._proposer, data, request)}
        values = self._proposer.choose(data, given, left, hurried=request.hurried)
        if (models := self._proposer.fitter.last) is not None:
            self._warner(models)
        for name in problem.sources:  # a fault of theirs must not cost an experiment
            problem.known_value(name, values)
        return Evaluation(number, values, problem.space.encode(values))

    def result(self, ledger: Ledger) -> Result:
        """Return what has been found. While no result changes, all share one fit of the models."""
        problem, evaluations = ledger.problem, list(ledger.evaluations.values())
        data = Observations.gather(problem, evaluations)
        self._snapshot = Predictor(problem, self._settings, data, self._snapshot, self._warner)
        self._snapshot.say_guesses()
        return Result(problem, evaluations, self._snapshot)
