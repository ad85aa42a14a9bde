"""The models of a campaign: one for each result that is not known, and one for failures.

They see *oriented* results, of which high values are the unwanted ones: a maximised objective, and
a result that has only a lower limit, change their sign. A target is modelled as measured.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from .._arrays import Array, Indices, Mask
from ..criteria.marginals import Marginal
from ..problem.problem import Problem
from ..surrogate.data import TrainingData
from ..surrogate.protocol import Family, MultiOutputPosterior, Name
from ..surrogate.transforms import TransformKind
from ..surrogate.wrappers import Wrapped
from . import failures
from .data import Observations
from .families import orientation
from .front import on_front
from .penalties import penalties
from .settings import Settings
from .subset import MAX_ROWS, merit, scattered, subset
from .unseen import fixed_inputs, spread, unseen_share
from .violations import continued, is_clipped

SHAPES = (("identity", 1), ("log", 1), ("root", 1), ("log", -1))
_PILOT_ROWS = 200
CAUTION = 2.0  # a new value may change a result by more than the old ones have varied
_CURIOSITY = 0.4  # the share of the doubt about a new value that draws a search to it


class Setup(NamedTuple):
    """How to model one task at one level.

    Attributes:
        family, failures: What fits the results, and the model of failures.
        idle: The variables that never vary among its rows.
        source: Its places in the columns of tasks and levels; empty if there are none.
    """

    settings: Settings
    family: Family
    failures: Family
    idle: Mask
    source: Array


def same_results(a: Observations, b: Observations) -> bool:
    """Say whether the same models serve both. They may differ in their pending points."""
    names = ("finished", "succeeded", "results", "std")
    return all(np.array_equal(getattr(a, n), getattr(b, n), equal_nan=True) for n in names)


class FittedModels:
    """The models of some data, each fitted when it is first needed.

    Attributes:
        orientation: (r,), the factors from results as measured to oriented ones, and back.
        modelled, noisy: (r,), which results have a model, and which of those have noise.
        own: (n,), the rows of its task and level.
        held: The columns that a search leaves as they are given.
    """

    def __init__(self, problem: Problem, data: Observations, setup: Setup) -> None:
        self.problem, self.data, self._setup = problem, data, setup
        self.source, self._plain = setup.source, setup.settings.plain
        self.own = (data.U[:, problem.roles.sources] == self.source).all(axis=1)
        self.held = problem.roles.context
        self.outputs = outputs = problem.outputs
        self.d = d = len(outputs.sign)
        lower, upper = outputs.lower, outputs.upper
        self.orientation = orientation(problem)
        self.limits = np.sort([self.orientation * lower, self.orientation * upper], axis=0)
        self.modelled = np.append(~problem.known, np.ones(len(lower) - d, dtype=bool))
        self.noisy = self.modelled & (problem.noisy | (data.std[self.own] > 0).any(axis=0))

    @cached_property
    def penalties(self) -> Mask:
        """(n, r), the values that stand for "this did not work"."""
        if self._plain:
            return np.zeros(self.data.results.shape, dtype=bool)
        groups = self.data.U[:, self.problem.roles.sources]
        return penalties(self.outputs, self.data.results, self.modelled, groups)

    @cached_property
    def penalised(self) -> Mask:
        """(n,), the rows that hold a penalty, which the models take for failures."""
        return np.asarray(self.penalties.any(axis=1))

    @cached_property
    def measured(self) -> Mask:
        """(n, r), the training mask: its own, measured, and not a penalty."""
        return ~np.isnan(self.data.results) & (self.own & ~self.penalised)[:, None]

    @cached_property
    def predictable(self) -> Mask:
        """(r,), the results that are known, or have the two values that a prediction needs."""
        return ~self.modelled | (self.measured.sum(axis=0) > 1)

    @cached_property
    def binding(self) -> Array:
        """(2, r), the limits as measured. One that has hardly been measured rules nothing out."""
        limits = np.array([self.outputs.lower, self.outputs.upper])
        return np.where(self.measured.sum(axis=0) > 1, limits, [[-np.inf], [np.inf]])

    @cached_property
    def counted(self) -> Mask:
        """(n,), the rows that may make the front."""
        return self.data.inside & ~self.penalised

    @cached_property
    def clipped(self) -> Mask:
        """(r,), the constraints that are told as max(violation, 0)."""
        clipped = np.zeros(len(self.modelled), dtype=bool)
        for k in range(self.d, 0 if self._plain or self.outputs.as_measured else len(clipped)):
            y = self.orientation[k] * self.data.results[self.measured[:, k], k]
            clipped[k] = self.limits[0, k] == -np.inf and is_clipped(y, self.limits[1, k])
        return clipped

    def _sample(self, k: int | np.intp, rows: Indices) -> TrainingData:
        data, ref, targets = self.data, self.outputs.minimised_ref, self.outputs.targets
        reach = np.append(self.limits[:, k], [] if ref is None else ref[k : k + 1])
        aimed = k < self.d and not np.isnan(targets[k])
        shapes = tuple(TransformKind(*shape) for shape in SHAPES[: 1 if aimed else None])
        y, std = self.orientation[k] * data.results[rows, k], data.std[rows, k]
        U, clipped = data.U[rows], bool(self.clipped[k]) and is_clipped(y, self.limits[1, k])
        y = continued(U, y, self.limits[1, k]) if clipped else y
        return TrainingData(
            U, y, std, bool(self.noisy[k]), shapes, reach[np.isfinite(reach)], clipped
        )

    def fit(
        self, samples: Mapping[Name, tuple[TrainingData, int]], family: Family | None = None
    ) -> MultiOutputPosterior:
        """Return the posterior of named training data, as `Family.posterior` does."""
        family = family or self._setup.family
        if (inputs := fixed_inputs(self.problem.space, self.data.finished)) is None:
            return family.posterior(samples)
        moved = {name: (replace(s, U=inputs(s.U)), told) for name, (s, told) in samples.items()}
        return Wrapped(family.posterior(moved), inputs)

    def _named(
        self, role: str, samples: Sequence[TrainingData]
    ) -> dict[Name, tuple[TrainingData, int]]:
        told, columns = self.measured.sum(axis=0), np.flatnonzero(self.modelled).tolist()
        return {(role, k): (data, int(told[k])) for k, data in zip(columns, samples, strict=True)}

    @cached_property
    def _rough(self) -> Array:
        """The results, smoothed cheaply: to choose rows by noisy values would pick lucky ones."""
        if not self.noisy.any():
            return self.data.results
        rows = [scattered(np.flatnonzero(column), _PILOT_ROWS) for column in self.measured.T]
        samples = [self._sample(k, rows[k]) for k in np.flatnonzero(self.modelled)]
        return self._smoothed(self.fit(self._named("pilot", samples)))

    @cached_property
    def _merits(self) -> Array:
        results = self._rough
        return merit(self.outputs.minimised(results), self.counted & self.outputs.feasible(results))

    def _affordable(self, rows: Indices) -> Indices:
        return rows if len(rows) <= MAX_ROWS else subset(rows, self._merits)

    @cached_property
    def rows(self) -> list[Indices]:
        """For each result, the rows that its model reads."""
        return [self._affordable(np.flatnonzero(column)) for column in self.measured.T]

    @cached_property
    def samples(self) -> list[TrainingData]:
        """The training data of the results that are `modelled`."""
        return [self._sample(k, self.rows[k]) for k in np.flatnonzero(self.modelled)]

    @cached_property
    def posterior(self) -> MultiOutputPosterior:
        """The models of the results that are `modelled`."""
        return self.fit(self._named("result", self.samples))

    def _unseen(self, columns: Sequence[int], U: Array) -> Array:
        """Return the further std at U, (k, 1), in units of the data's own."""
        space = self.problem.space
        inputs = fixed_inputs(space, self.data.finished) or np.asarray
        rows = inputs(self.data.U[self.measured.any(axis=1)])
        parts = np.array_split(inputs(U), len(U) // 2048 + 1)
        return np.sqrt(np.hstack([unseen_share(space.levels, rows, columns, V) for V in parts]))[
            :, None
        ]

    def doubt(self, U: Array) -> Array:
        """Return the std, (k, r), that a prediction gains from a choice or context that is new."""
        space, roles = self.problem.space, self.problem.roles
        columns = {
            *np.flatnonzero(space.fixed | np.greater(space.levels, 0)).tolist(),
            *roles.context,
        }
        spreads = np.zeros(len(self.modelled))
        spreads[self.modelled] = [spread(data.y) for data in self.samples]
        return CAUTION * self._unseen(sorted(columns - {*roles.sources}), U) * spreads

    def doubting(self, columns: Sequence[int]) -> Self:
        """Return the same models, widened where these variables have values that are new."""
        pairs = zip(self.posterior.transforms, self.samples, strict=True)
        spreads = _CURIOSITY * np.array(
            [spread(transform.gaussian(data.y)) for transform, data in pairs]
        )
        new = self.with_pending(self.data.pending)
        new.posterior = Wrapped(self.posterior, doubt=lambda U: self._unseen(columns, U) * spreads)
        return new

    def holding(self, names: Iterable[str]) -> Self:
        """Return the same models, for a search that is given these variables too."""
        new = self.with_pending(self.data.pending)
        new.held = sorted({*self.held, *map(self.problem.space.names.index, names)})
        return new

    def with_pending(self, pending: Array) -> Self:
        """Return the same models, with other pending points in their data."""
        self.posterior, self.failure  # noqa: B018  so that the copy shares them
        new = copy(self)
        new.data = replace(self.data, pending=pending)
        return new

    @cached_property
    def marginals(self) -> list[Marginal]:
        """How each minimised objective follows from its Gaussian."""
        marginals = [Marginal()] * self.d
        for k, scale in zip(
            np.flatnonzero(self.modelled[: self.d]), self.posterior.transforms, strict=False
        ):
            if scale.kind != "identity":
                marginals[k] = Marginal(scale.kind, scale.sign * scale.shift, scale.sign)
        for k in np.flatnonzero(~np.isnan(self.outputs.targets)):
            marginals[k] = Marginal("distance", self.outputs.targets[k])
        return marginals

    @cached_property
    def failure(self) -> tuple[MultiOutputPosterior, float] | None:
        """Once something has failed, a model that is high there, and the line not to be passed."""
        data, worked = self.data, self.data.succeeded.copy()
        worked[worked] = ~self.penalised & (
            ~failures.dead_ends(data) | bool(self.outputs.as_measured)
        )
        if worked.all() or not worked.any():
            return None
        rows = np.arange(len(worked))
        if len(rows) > MAX_ROWS:
            rows = failures.affordable(data, worked, self._merits)
        labels = failures.labels(data.finished[rows], worked[rows])
        posterior = self.fit({("failure", 0): (labels, len(data.finished))}, self._setup.failures)
        return posterior, failures.line(posterior, labels)

    def untransform(self, gaussians: Array, posterior: MultiOutputPosterior | None = None) -> Array:
        """Turn latent values, (..., modelled), into results as measured, (..., r)."""
        results = np.full((*gaussians.shape[:-1], len(self.modelled)), np.nan)
        transforms = (posterior or self.posterior).transforms
        for i, k in enumerate(np.flatnonzero(self.modelled)):
            results[..., k] = self.orientation[k] * transforms[i].result(gaussians[..., i])
        return results

    def _smoothed(self, posterior: MultiOutputPosterior, rows: Mask | slice = slice(None)) -> Array:
        data = self.data
        smooth = self.untransform(posterior.mean(data.U[rows]), posterior)
        noisy = self.noisy & ~self.clipped & self.measured[rows] & (data.std[rows] != 0)
        return np.where(noisy, smooth, data.results[rows])

    @cached_property
    def results(self) -> Array:
        """The results as believed: as measured, but the models' values where there is noise."""
        if not (self.noisy & self.measured).any():
            return self.data.results
        if len(self.data.U) <= 10 * MAX_ROWS:
            return self._smoothed(self.posterior)
        # Rows far behind the front keep their rough values.
        results, due = self._rough.copy(), self._merits < MAX_ROWS // 5
        done = np.zeros(len(results), dtype=bool)
        for _ in range(10):
            results[due], done = self._smoothed(self.posterior, due), done | due
            wanted = self.counted & self.outputs.feasible(results)
            if not (due := on_front(self.outputs.minimised(results), wanted) & ~done).any():
                return results
        return self._smoothed(self.posterior)
