"""The models of a campaign with tasks or a fidelity: they borrow from the other sources."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._arrays import Array, Mask
from ..problem.problem import Problem
from ..surrogate.data import TrainingData
from ..surrogate.prior import PriorVariance, squared_distances
from ..surrogate.protocol import MultiOutputPosterior, Name
from ..surrogate.relatedness import relate
from ..surrogate.transfer import Source, Transfer
from ..surrogate.transforms import TransformKind
from .data import Observations
from .fitted import FittedModels, Setup
from .subset import scattered
from .unseen import spread

FEWEST = 3  # values of a result, for a source to be used
COMPARABLE = 6  # and for the target's own to show whether the sources help
UNRELATED = 0.1  # below this chance of a relation, the target is modelled alone
_RELATED_ROWS = 80  # the weights are settled on so many of the target's rows


class Borrowing(NamedTuple):
    """The target's posterior, and for each modelled result the share of its error that is saved."""

    transfer: Transfer
    saved: Array


def _errors(posterior: MultiOutputPosterior, samples: Sequence[TrainingData]) -> Array:
    """Return each result's mean absolute error, when each row is predicted from the others."""
    triples = zip(posterior.transforms, posterior.leave_one_out(), samples, strict=True)
    errors = (np.abs(transform.result(mean) - data.y) for transform, (mean, _), data in triples)
    return np.array([error.mean() if len(error) else np.nan for error in errors])


class RelatedModels(FittedModels):
    """`sources` are the other tasks' and levels' models. The rest is as for `FittedModels`."""

    def __init__(
        self, problem: Problem, data: Observations, setup: Setup, sources: Sequence[FittedModels]
    ) -> None:
        super().__init__(problem, data, setup)
        self.sources = [s for s in sources if (s.measured.sum(axis=0)[s.modelled] >= FEWEST).any()]
        self._varied = [j for j, idle in enumerate(setup.idle) if not idle]

    @cached_property
    def _spreads(self) -> Array:
        """(sources, modelled), the std of each source's values; 0 where they are too few."""
        samples = [[data.y for data in source.samples] for source in self.sources]
        spreads = [[spread(y) if len(y) >= FEWEST else 0 for y in row] for row in samples]
        return np.reshape(spreads, (len(samples), self.modelled.sum()))

    @cached_property
    def predictable(self) -> Mask:
        """See `FittedModels`. A source can stand in for the target's own rows."""
        predictable = super().predictable.copy()
        predictable[self.modelled] |= self._spreads.any(axis=0)
        return predictable

    def _fit(self, samples: Sequence[TrainingData], borrows: Mask) -> MultiOutputPosterior:
        columns = np.flatnonzero(self.modelled).tolist()
        named: dict[Name, tuple[TrainingData, int]] = {
            ("residual" if borrowed else "result", k): (data, int(self.measured[:, k].sum()))
            for k, data, borrowed in zip(columns, samples, borrows, strict=True)
        }
        return self.fit(named)

    @cached_property
    def borrowing(self) -> Borrowing:
        """Weigh the sources, and keep them for the results that they help to predict."""
        levels, own = self.problem.space.levels, self.samples
        sources = [Source(source.posterior) for source in self.sources]
        rows = np.unique(np.concatenate([self.rows[k] for k in np.flatnonzero(self.modelled)]))
        U = self.data.U[rows]
        means = np.reshape([source.mean(U) for source in sources], (len(sources), len(U), len(own)))
        weights, width = np.zeros(self._spreads.shape), np.zeros(len(own))
        residuals = list(own)
        for i, (k, data) in enumerate(zip(np.flatnonzero(self.modelled), own, strict=True)):
            if not (usable := self._spreads[:, i] > 0).any():
                continue
            mean = means[:, np.searchsorted(rows, self.rows[k]), i].T
            few = scattered(np.arange(n := len(data.y)), _RELATED_ROWS)
            V = data.U[few][:, self._varied]
            squares = squared_distances(V, V, [levels[j] for j in self._varied])
            relation = relate(data.y[few], mean[few][:, usable], self._spreads[usable, i], squares)
            if relation.chance < UNRELATED:
                continue
            weights[usable, i], width[i] = (
                relation.weights,
                relation.residual * min(1, 3 / (n or 1)),
            )
            y = data.y - mean @ weights[:, i]
            residuals[i] = replace(data, y=y, shapes=(TransformKind(),), guessed=True)

        borrows, counts = np.asarray(weights.any(axis=0)), np.array([len(data.y) for data in own])
        residual, saved = self._fit(residuals, borrows), np.where(counts < COMPARABLE, np.nan, 0)
        if (judged := borrows & (counts >= COMPARABLE)).any():
            alone = _errors(self._fit(own, np.zeros_like(borrows)), own)
            ratio = (_errors(residual, residuals) + 1e-300) / (alone + 1e-300)
            saved = np.where(judged, np.maximum(1 - ratio, 0), saved)
            if (harmful := judged & (counts * np.log(ratio) > 1)).any():
                weights[:, harmful], width[harmful] = 0, 0
                samples = [(own if alas else residuals)[i] for i, alas in enumerate(harmful)]
                residual = self._fit(samples, borrows & ~harmful)
        prior = PriorVariance(U[-_RELATED_ROWS:], self._varied, levels)
        transfer = Transfer(sources, weights, residual, prior, width, [data.U for data in own])
        # The residual has taken up the sources' errors at the target's rows.
        return Borrowing(transfer.expecting([U] * len(sources)), saved)

    @cached_property
    def posterior(self) -> MultiOutputPosterior:
        """See `FittedModels`."""
        return self.borrowing.transfer

    @property
    def helped(self) -> Array:
        """(sources, modelled), each source's part of the saved error, by its part of the mean."""
        transfer, saved = self.borrowing
        parts = np.abs(transfer.weights * self._spreads)
        return np.asarray(saved * parts / np.where(parts.any(axis=0), parts.sum(axis=0), 1))

    def expecting(self, pending: Array) -> Self:
        """Return the models once the other sources have been evaluated at their pending points."""
        places = pending[:, self.problem.roles.sources]
        theirs = [pending[(places == source.source).all(axis=1)] for source in self.sources]
        transfer, saved = self.borrowing
        new = self.with_pending(pending)
        new.borrowing = Borrowing(transfer.expecting(theirs), saved)
        new.posterior = new.borrowing.transfer
        return new
