"""What the models say of a campaign so far, for those who report on it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Mask
from ..problem.problem import Problem
from .data import Observations
from .fitted import FittedModels, ModelFitter, one_blas_thread, same_results
from .settings import Settings

_Z95 = 1.959963984540054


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
    ) -> None:
        """Share the fit of `previous` if it has the same results."""
        self.problem, self.settings, self.data = problem, settings, data
        self._fitter: ModelFitter = (
            previous._fitter
            if previous and previous.problem is problem and same_results(previous.data, data)
            else ModelFitter(problem, settings)
        )

    @cached_property
    def _models(self) -> FittedModels:
        return self._fitter.fit(self.data)

    def fitted(self) -> FittedModels:
        """Return the models, or raise if there is too little to fit them to."""
        if len(self.data.U) < 2:
            raise ValueError("a prediction needs at least two successful evaluations")
        return self._models

    def _blanked(self, values: Array) -> Array:
        models = self._models
        scarce = models.modelled & (models.measured.sum(axis=0) < 2)
        return np.where(scarce[: values.shape[-1]], np.nan, values)

    def _objectives(self, U: Array, results: Array, known: bool = True) -> Array:
        Y = self._blanked(results[:, : self._models.d])
        if known and self.problem.known.any():
            Y[:, self.problem.known] = self.problem.known_values(U)
        return Y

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
            return self._objectives(U, models.untransform(models.posterior.mean(U)), known)

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the objectives' means and stds, (k, d) each; see `OutputTransform.summary`."""
        models = self.fitted()
        with one_blas_thread():
            mean, std = models.posterior.predict(U)
        means, stds = np.zeros((2, len(U), len(models.modelled)))
        for i, k in enumerate(np.flatnonzero(models.modelled)):
            means[:, k], stds[:, k] = models.posterior.transforms[i].summary(
                mean[:, 0, i], std[:, i]
            )
        return self._objectives(U, models.orientation * means), self._blanked(stds[:, : models.d])

    @property
    def penalised(self) -> Mask:
        """Which rows hold a penalty, which the models take for a failure."""
        return self._models.penalised

    def leave_one_out(self, hidden: Mask | None = None) -> tuple[Array, Array, Array]:
        """Predict each row from the others: the median, and the ends of a 95 % interval.

        Each is (n, r), and NaN where the row lacks the result. The interval is for a measurement,
        noise included. The models keep the parameters that were fitted to all rows; or, if some
        are `hidden`, they are fitted anew without those. A known objective is its own prediction.
        """
        models, data = self.fitted(), self.data
        if hidden is not None:
            names = ("results", "std", "Y", "C")
            blank = {n: np.where(hidden[:, None], np.nan, getattr(data, n)) for n in names}
            models = ModelFitter(self.problem, self.settings).fit(replace(data, **blank))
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
        results = models.untransform(mean + _Z95 * np.array([0, -1, 1])[:, None, None] * std)
        held = models.clipped & (models.orientation * results < models.limits[1])
        results = np.where(held, models.orientation * models.limits[1], results)
        results = self._blanked(
            np.where(models.modelled & ~np.isnan(data.results), results, data.results)
        )
        return results[0], np.minimum(results[1], results[2]), np.maximum(results[1], results[2])
