"""What the models say of a campaign so far, for those who report on it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._arrays import Array, Mask
from ..problem.problem import Problem
from .data import Observations
from .fitted import FittedModels, ModelFitter, one_blas_thread, same_results
from .guesses import Guess, GuessWarner, guesses
from .settings import Settings

_Z95 = 1.959963984540054
T = TypeVar("T")


class Predictor:
    """A snapshot of the models, which are fitted on first use.

    Values are as measured, in the user's units and directions. A result that fewer than two rows
    have is predicted as NaN.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        data: Observations,
        previous: "Predictor | None" = None,
        warner: GuessWarner | None = None,
    ) -> None:
        """Share the fit of `previous` if it has the same results. `warner` is the campaign's."""
        self.problem, self.settings, self.data = problem, settings, data
        self._warner = warner or GuessWarner()
        if previous and previous.problem is problem and same_results(previous.data, data):
            self._fitter: ModelFitter = previous._fitter
            self._answers: dict[Any, Any] = previous._answers
        else:
            self._fitter, self._answers = ModelFitter(problem, settings), {}

    @cached_property
    def _models(self) -> FittedModels:
        return self._fitter.fit(self.data)

    def fitted(self) -> FittedModels:
        """Return the models, or raise if there is too little to fit them to."""
        if len(self.data.U) < 2:
            raise ValueError("a prediction needs at least two successful evaluations")
        self.cached(Predictor.say_guesses)
        return self._models

    def cached(self, question: Callable[["Predictor"], T]) -> T:
        """Return the answer to a question, which is computed once while no result changes."""
        if question not in self._answers:
            self._answers[question] = question(self)
        return self._answers[question]

    @property
    def guesses(self) -> list[Guess]:
        """The measurements that the models do not take as told."""
        return guesses(self._models) if len(self.data.U) else []

    def say_guesses(self) -> None:
        """Warn of the guesses that this campaign has not yet warned of."""
        if len(self.data.U):
            self._warner(self._models)

    def _blanked(self, values: Array) -> Array:
        models = self._models
        scarce = models.modelled & (models.measured.sum(axis=0) < 2)
        return np.where(scarce[: values.shape[-1]], np.nan, values)

    def _with_known(self, U: Array, results: Array) -> Array:
        if self.problem.known.any():
            results[:, np.flatnonzero(self.problem.known)] = self.problem.known_values(U)
        return results

    def believed(self) -> tuple[Array, Mask]:
        """Return `data.results`, smoothed where noisy, and which rows are complete and feasible."""
        results = self.data.results
        if len(results) and (self.problem.noisy or (self.data.std > 0).any()):
            with one_blas_thread():
                results = self._models.results
        return results, self.problem.outputs.feasible(results)

    def mean(self, U: Array, known: bool = True) -> Array:
        """Return the objectives' central values, (k, d), which need no variance and so are cheap.

        They are the predictions' medians, and also their means unless a scale was learnt. Without
        `known`, the known objectives are NaN.
        """
        models = self.fitted()
        with one_blas_thread():
            Y = self._blanked(models.untransform(models.posterior.mean(U))[:, : models.d])
        return self._with_known(U, Y) if known else Y

    def beyond(self, U: Array) -> Array:
        """Return how far each value lies outside its range and all results, in ranges: (k, m).

        It is negative below them. A variable that has only ever had one value is 1 away elsewhere.
        """
        space = self.problem.space
        ends = np.where(space.fixed, 0.5, [[0], [1]])
        low, high = np.quantile(np.vstack([self.data.U, ends]), [0, 1], axis=0)
        distances = U - U.clip(low, high)
        distances[(np.abs(distances) < 1e-9) | (np.array(space.levels) > 0)] = 0
        return np.where(low == high, np.sign(distances), distances)

    def _summary(self, U: Array) -> tuple[Array, Array]:
        models = self.fitted()
        with one_blas_thread():
            mean, std = models.posterior.predict(U)
        means, stds = np.zeros((2, len(U), len(models.modelled)))
        for i, k in enumerate(np.flatnonzero(models.modelled)):
            means[:, k], stds[:, k] = models.posterior.transforms[i].summary(
                mean[:, 0, i], std[:, i]
            )
        return self._unguessed(models.orientation * means, models), stds

    @staticmethod
    def _unguessed(results: Array, models: FittedModels) -> Array:
        """Put clipped violations back on their limit: the margins were never measured."""
        held = models.clipped & (models.orientation * results < models.limits[1])
        return np.where(held, models.orientation * models.limits[1], results)

    def predict(self, U: Array, constraints: bool = False) -> tuple[Array, Array]:
        """Return means and stds, (k, d) each, or (k, r) with the `constraints`' results.

        They are `OutputTransform.summary`'s. `beyond` the ranges a model may be sure of nonsense,
        so there the std takes in the whole change that it extrapolates, and the spread of all
        measurements for each range of distance.
        """
        (mean, std), models, beyond = self._summary(U), self._models, self.beyond(U)
        if (far := beyond.any(axis=1)).any():
            values = np.where(models.measured, self.data.results, np.nan)
            spread = np.fmax.reduce(values) - np.fmin.reduce(values)
            spread = np.where(spread > 0, spread, np.fmax(np.abs(np.fmax.reduce(values)), 1))
            edge_mean, edge_std = self._summary((U - beyond)[far])
            with np.errstate(over="ignore"):
                drift = np.hypot.reduce(np.abs(beyond[far]), axis=1, keepdims=True) * spread
                widened = np.hypot.reduce([edge_std, mean[far] - edge_mean, drift])
            std[far] = np.where(models.modelled, np.fmax(std[far], widened), 0)
        count = None if constraints else models.d
        return self._with_known(U, self._blanked(mean))[:, :count], self._blanked(std)[:, :count]

    @property
    def penalised(self) -> Mask:
        """Which rows hold a penalty, which the models take for a failure."""
        return self._models.penalised

    def leave_one_out(
        self, hidden: Mask | None = None, deviations: float = _Z95
    ) -> tuple[Array, Array, Array]:
        """Predict each row from the others: the median, and the ends of an interval round it.

        Each is (n, r), and NaN where the row lacks the result. The interval is for a measurement,
        noise included. The models keep the hyperparameters that were fitted to all rows; or, if
        some rows (n,) or values (n, r) are `hidden`, they are fitted anew without those. A known
        objective is its own prediction.
        """
        models, data = self.fitted(), self.data
        if hidden is not None:
            gaps = np.where(hidden.reshape(len(data.U), -1) | models.penalised[:, None], np.nan, 1)
            results = gaps * data.results
            Y, C = self.problem.outputs.minimised(results), results[:, models.d :]
            shown = replace(data, results=results, std=gaps * data.std, Y=Y, C=C)
            models = ModelFitter(self.problem, self.settings).fit(shown)
        columns = np.flatnonzero(models.modelled)
        mean, std = np.zeros((2, len(data.U), len(columns)))
        with one_blas_thread():
            unread = np.zeros(len(data.U), dtype=bool)
            for k in columns:
                unread[
                    np.setdiff1d(np.flatnonzero(~np.isnan(data.results[:, k])), models.rows[k])
                ] = True
            means, std[unread] = models.posterior.predict(data.U[unread])
            mean[unread] = means[:, 0]
            for i, (k, leave_one_out) in enumerate(
                zip(columns, models.posterior.leave_one_out(), strict=True)
            ):
                std[:, i] = np.hypot(std[:, i], models.posterior.noise[i])
                mean[models.rows[k], i], std[models.rows[k], i] = leave_one_out
        sides = deviations * np.array([0, -1, 1])[:, None, None]
        results = self._unguessed(models.untransform(mean + sides * std), models)
        results = self._blanked(
            np.where(models.modelled & ~np.isnan(data.results), results, data.results)
        )
        return results[0], np.minimum(results[1], results[2]), np.maximum(results[1], results[2])
