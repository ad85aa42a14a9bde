"""The record of a campaign, in memory. `Store` extends it to a file."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..problem.problem import Problem
from .evaluation import Evaluation


class Ledger:
    """`evaluations` maps numbers to evaluations, in the order of their last change."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.evaluations: dict[int, Evaluation] = {}

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Hold the record, up to date, while it is read and changed."""
        yield

    def put(self, evaluation: Evaluation) -> None:
        """Add an evaluation, or replace the one of the same number."""
        self.evaluations.pop(evaluation.number, None)
        self.evaluations[evaluation.number] = evaluation

    def pending(self) -> list[Evaluation]:
        """Return the points that await their results."""
        return [e for e in self.evaluations.values() if e.status == "pending"]

    def abandoned(self) -> Evaluation | None:
        """Return a pending point that nobody is working on any more."""
        return None

    def refresh(self) -> None:
        """Take in what others have written."""

    def close(self) -> None:
        """Give up the pending points, so that others may run them."""
