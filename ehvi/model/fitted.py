"""The models of a campaign: one for each result that is not known, and one for failures.

They see *oriented* results, of which high values are the unwanted ones: a maximised objective, and
a result that has only a lower limit, change their sign. A target is modelled as measured.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import cache, cached_property
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from .._arrays import Array, Indices, Mask
from ..criteria.marginals import Marginal
from ..problem.problem import Problem
from ..surrogate.data import TrainingData
from ..surrogate.family import ModelFamily
from ..surrogate.protocol import MultiOutputPosterior
from ..surrogate.transforms import TransformKind
from .data import Observations
from .front import on_front
from .penalties import penalised
from .settings import Settings
from .subset import MAX_ROWS, merit, scattered, subset
from .violations import continued, is_clipped

SHAPES = (("identity", 1), ("log", 1), ("root", 1), ("log", -1))
_PILOT_ROWS = 200
_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[Any]:
    """On matrices of this size BLAS threads cost time, and their number would change the run."""
    return _thread_pools().limit(limits=1, user_api="blas")


class ModelFitter:
    """Keeps each model's parameters from one step to the next, as the start of its next fit."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self._problem, self._settings = problem, settings
        self._families: dict[tuple[str, bytes], ModelFamily] = {}
        self._last: FittedModels | None = None

    def fit(self, data: Observations) -> "FittedModels":
        """Return what the models make of the data. Pending points play no part in it."""
        if self._last is None or not same_results(self._last.data, data):
            space, settings = self._problem.space, self._settings
            idle = space.fixed & (data.finished == data.finished[:1]).all(axis=0)
            # Ordinary Kriging has no place for standard errors.
            key = ("learnt" if (data.std > 0).any() else settings.model, idle.tobytes())
            if key not in self._families:
                self._families[key] = ModelFamily(
                    key[0],
                    settings.fit,
                    settings.refit_every,
                    space.levels,
                    space.descriptors,
                    idle,
                )
            self._last = FittedModels(self._problem, data, self._families[key], settings.plain)
        return self._last


def same_results(a: Observations, b: Observations) -> bool:
    """Say whether the same models serve both. They may differ in their pending points."""
    names = ("finished", "succeeded", "results", "std")
    return all(np.array_equal(getattr(a, n), getattr(b, n), equal_nan=True) for n in names)


class FittedModels:
    """The models of some data, each fitted when it is first needed.

    Attributes:
        orientation: (r,), the factors from results as measured to oriented ones, and back.
        modelled, noisy: (r,), which results have a model, and which of those have noise.
        penalised: (n,), the rows that the models take for failures.
    """

    def __init__(
        self, problem: Problem, data: Observations, family: ModelFamily, plain: bool
    ) -> None:
        self.problem, self.data, self._family, self._plain = problem, data, family, plain
        self.outputs = outputs = problem.outputs
        self.d = d = len(outputs.sign)
        lower, upper = outputs.lower, outputs.upper
        self.orientation = np.append(outputs.sign, np.where(upper[d:] == np.inf, -1, 1))
        self.limits = np.sort([self.orientation * lower, self.orientation * upper], axis=0)
        self.modelled = np.append(~problem.known, np.ones(len(lower) - d, dtype=bool))
        self.noisy = self.modelled & (problem.noisy | (data.std > 0).any(axis=0))

    @cached_property
    def penalised(self) -> Mask:
        """See the class."""
        if self._plain:
            return np.zeros(len(self.data.U), dtype=bool)
        return penalised(self.outputs, self.data, self.modelled)

    @cached_property
    def measured(self) -> Mask:
        """(n, r), the values that teach."""
        return ~np.isnan(self.data.results) & ~self.penalised[:, None]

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
        for k in range(self.d, 0 if self._plain else len(clipped)):
            y = self.orientation[k] * self.data.results[self.measured[:, k], k]
            clipped[k] = self.limits[0, k] == -np.inf and is_clipped(y, self.limits[1, k])
        return clipped

    def _sample(self, k: int, rows: Indices) -> TrainingData:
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

    def _posterior(
        self, role: str, columns: Indices, rows: Sequence[Indices]
    ) -> MultiOutputPosterior:
        told = self.measured.sum(axis=0)
        samples = {(role, k): (self._sample(k, rows[k]), int(told[k])) for k in columns}
        return self._family.posterior(samples)

    @cached_property
    def _rough(self) -> Array:
        """The results, smoothed cheaply: to choose rows by noisy values would pick lucky ones."""
        if not self.noisy.any():
            return self.data.results
        rows = [scattered(np.flatnonzero(column), _PILOT_ROWS) for column in self.measured.T]
        return self._smoothed(self._posterior("pilot", np.flatnonzero(self.modelled), rows))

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
    def posterior(self) -> MultiOutputPosterior:
        """The models of the results that are `modelled`."""
        return self._posterior("result", np.flatnonzero(self.modelled), self.rows)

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
        """Once something has failed, a model that is high there, and the line not to be passed.

        The line is drawn nearer to the successes. Nothing is ever gained where f fails, so the
        criterion stays high there, and even a small chance would draw the search back.
        """
        data, worked = self.data, self.data.succeeded.copy()
        worked[worked] = ~self.penalised
        if worked.all() or not worked.any():
            return None
        rows = np.arange(len(worked))
        if len(rows) > MAX_ROWS:
            merits = np.full(len(rows), np.inf)
            merits[data.succeeded] = self._merits
            merits[scattered(rows[~worked], MAX_ROWS // 5)] = -1
            merits[rows[worked][:1]] = -1
            rows = subset(rows, merits)
        U, worked = data.finished[rows], worked[rows]
        # Its noise takes up the failures that have no pattern.
        labels = TrainingData(U, np.where(worked, -1.0, 1.0), np.full(len(U), np.nan), noisy=True)
        posterior = self._family.posterior({("failure", 0): (labels, len(data.finished))})
        level = posterior.predict(U)[0].ravel()
        return posterior, 0.7 * level[worked].mean() + 0.3 * level[~worked].mean()

    def untransform(self, gaussians: Array, posterior: MultiOutputPosterior | None = None) -> Array:
        """Turn the panel's values, (..., modelled), into results as measured, (..., r)."""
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
