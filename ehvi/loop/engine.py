"""A campaign in motion: its ledger and its proposer, under one lock."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from ..campaign.evaluation import Evaluation
from ..campaign.ledger import Ledger
from ..problem.problem import Problem
from ..problem.space import Values
from ..proposal.data import Data
from ..proposal.forecast import Forecast
from ..proposal.proposer import Proposer
from ..proposal.settings import Settings
from .result import Result

_ROUNDING = 1e-3  # of a range: a told point this near a pending one is taken for it


class Engine:
    """What `Optimizer` and `optimize` both drive. Its points are tuples of checked values."""

    def __init__(self, ledger: Ledger, settings: Settings, seed: int) -> None:
        self._ledger, self._settings, self._seed = ledger, settings, seed
        self._proposer = Proposer(ledger.problem, settings, seed)
        self._lock = threading.RLock()

    @property
    def problem(self) -> Problem:
        """The problem, as far as it is known."""
        return self._ledger.problem

    def claim(self, budget: int | None = None) -> Evaluation | None:
        """Return a pending Evaluation for the caller to run, or None if `budget` allows no more."""
        ledger, proposal = self._ledger, None
        with self._lock:
            # The store is not locked while we think, so another process may get in first.
            while True:
                with ledger.transaction():
                    count = len(ledger.evaluations)
                    if lost := ledger.abandoned():
                        if budget is not None and count - len(ledger.pending()) >= budget:
                            return None
                        ledger.put(lost)
                        return lost
                    if budget is not None and count >= budget:
                        return None
                    if proposal is not None and proposal.number == count:
                        ledger.put(proposal)
                        return proposal
                if self._proposer.problem is not ledger.problem:
                    self._proposer = Proposer(ledger.problem, self._settings, self._seed)
                values = self._proposer.propose(ledger.evaluations.values())
                proposal = Evaluation(count, values, self.problem.space.encode(values))

    def record(self, points: list[Values], results: Any) -> None:
        """Record all of the results or, if one is malformed, none."""
        ledger = self._ledger
        with self._lock, ledger.transaction():
            outputs, rows = ledger.problem.outputs, []
            for y in results:
                outputs, row = outputs.parse(None if isinstance(y, BaseException) else y)
                rows.append(row)
            if outputs is not ledger.problem.outputs:
                ledger.problem = replace(ledger.problem, outputs=outputs)
            for values, y, row in zip(points, results, rows, strict=True):
                evaluation = self._match(values)
                if row is not None:
                    ledger.put(replace(evaluation, status="ok", y=row))
                elif isinstance(y, BaseException):
                    message = f"{type(y).__name__}: {y}"
                    ledger.put(replace(evaluation, status="failed", message=message))
                else:
                    ledger.put(replace(evaluation, status="failed", message=f"returned {y}"))

    def _match(self, values: Values) -> Evaluation:
        """Return the point with the number of the pending one that it answers, or a new number."""
        u = self.problem.space.encode(values)
        tolerance = np.where(self.problem.space.cells > 0, 0, _ROUNDING)
        near = [e for e in self._ledger.pending() if (np.abs(e.u - u) <= tolerance).all()]
        nearest = min(near, key=lambda e: np.abs(e.u - u).max(), default=None)
        return Evaluation(nearest.number if nearest else len(self._ledger.evaluations), values, u)

    def add_pending(self, points: list[Values]) -> None:
        """Note points that are being evaluated although they were not asked for."""
        with self._lock, self._ledger.transaction():
            for values in points:
                number = len(self._ledger.evaluations)
                self._ledger.put(Evaluation(number, values, self.problem.space.encode(values)))

    def pending(self) -> list[Evaluation]:
        """Return the points that await their results."""
        with self._lock:
            return self._ledger.pending()

    def refresh(self) -> None:
        """Take in what other processes have written."""
        with self._lock:
            self._ledger.refresh()

    def result(self) -> Result:
        """Return what has been found, as of the last transaction."""
        with self._lock:
            return Result(self.problem, self._ledger.evaluations.values())

    def forecast(self) -> Forecast:
        """Return the models of what has been found."""
        with self._lock:
            data = Data.gather(self.problem, self._ledger.evaluations.values())
            return Forecast(self.problem, self._settings, data)

    def leave_store(self) -> None:
        """Go on in memory alone."""
        store, self._ledger = self._ledger, Ledger(self.problem)
        self._ledger.evaluations = store.evaluations
        store.close()

    def close(self) -> None:
        """Close the store, if any."""
        with self._lock:
            self._ledger.close()
