"""How much each other task or level has helped the models."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from .._threads import one_blas_thread
from ..model.predictor import Predictor
from ..model.related import RelatedModels


@dataclass(frozen=True)
class Help:
    """What one other task, or cheaper level, has done for the current one.

    Attributes:
        source: Its task and level, by their variables' names.
        rows: The number of its results.
        saved: For each modelled result, the share of the error that it removes when each of the
            current rows is predicted from the others. It is 0 if the source is no use, and NaN
            while fewer than six current rows can show that.
    """

    source: dict[str, Any]
    rows: int
    saved: dict[str, float]

    def __str__(self) -> str:
        source = ", ".join(f"{name} = {value}" for name, value in self.source.items())
        parts = [f"{name} by {share:.0%}" for name, share in self.saved.items() if share >= 0.005]
        if parts:
            verdict = f"cut the error in {', '.join(parts)}"
        else:
            early = np.isnan(list(self.saved.values())).all()
            verdict = "too early to say whether they help" if early else "did not help"
        return f"{source} ({self.rows} rows): {verdict}"


def helped(predictor: Predictor) -> list[Help]:
    """Return an entry for each other task or level that has results."""
    roles, U = predictor.problem.roles, predictor.data.U
    others = U[~roles.on_target(U)][:, roles.sources]
    if len(U) < 2 or not len(others):
        return []
    models, shares = predictor.fitted(), {}
    if isinstance(models, RelatedModels):
        with one_blas_thread():
            pairs = zip(models.sources, models.helped, strict=True)
            shares = {lender.source.tobytes(): row.tolist() for lender, row in pairs}
    names = list(compress(models.outputs.names, models.modelled))
    found = []
    for source, rows in zip(*np.unique(others, axis=0, return_counts=True), strict=True):
        saved = shares.get(source.tobytes(), [np.nan] * len(names))
        found.append(Help(roles.named(source), int(rows), dict(zip(names, saved, strict=True))))
    return found
