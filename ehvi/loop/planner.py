"""The one owner of a campaign's models: those that propose, and the snapshot that answers."""

from ..campaign.evaluation import Evaluation
from ..campaign.ledger import Ledger
from ..model.data import Observations
from ..model.predictor import Predictor
from ..model.settings import Settings
from ..proposal.proposer import Proposer
from ..proposal.request import Request
from .result import Result

_SPENT = ("pending", "ok", "partial", "failed")


class Planner:
    """The proposer's fits each start from the last. A snapshot's start afresh, and never feed back.

    So looking at a result does not change the run. The caller holds the ledger's lock.
    """

    def __init__(self, settings: Settings, seed: int) -> None:
        self._settings, self._seed = settings, seed
        self._proposer: Proposer | None = None
        self._corrections = 0
        self._snapshot: Predictor | None = None

    def left(self, ledger: Ledger, abandoned: list[Evaluation], budget: float | None) -> float:
        """Return how much of the budget may still be spent: 0 if it buys no evaluation."""
        if budget is None:
            return float("inf")
        return max(0, budget - sum(ledger.counts[status] for status in _SPENT) + len(abandoned))

    def suits(self, ledger: Ledger, abandoned: Evaluation, request: Request, left: float) -> bool:
        """Say whether a point that was left pending may be handed out again."""
        return ledger.problem.region.offers(abandoned.values)

    def propose(self, ledger: Ledger, number: int, request: Request, left: float) -> Evaluation:
        """Return the next point, as a pending evaluation that is not yet in the ledger."""
        problem, old = ledger.problem, self._proposer
        # Models that were fitted to a mistake would be a bad start for the next fit.
        if old is None or old.problem is not problem or self._corrections != ledger.corrections:
            old = self._proposer = Proposer(problem, self._settings, self._seed)
            self._corrections = ledger.corrections
        values = old.propose(ledger.evaluations.values())
        for name in problem.sources:  # a fault of theirs must not cost an experiment
            problem.known_value(name, values)
        return Evaluation(number, values, problem.space.encode(values))

    def result(self, ledger: Ledger) -> Result:
        """Return what has been found. While no result changes, all share one fit of the models."""
        problem, evaluations = ledger.problem, list(ledger.evaluations.values())
        data = Observations.gather(problem, evaluations)
        self._snapshot = Predictor(problem, self._settings, data, self._snapshot)
        return Result(problem, evaluations, self._snapshot)
