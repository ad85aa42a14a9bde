"""Reading a store without running its campaign."""

import os

from ..campaign.store import read
from .result import Result


def load(store: str | os.PathLike[str]) -> Result:
    """Return the result that a store holds. The campaign may still be running."""
    ledger = read(store)
    return Result(ledger.problem, ledger.evaluations.values())
