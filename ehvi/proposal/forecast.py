"""What the models say of a campaign so far, for those who report on it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .._arrays import Array, Mask
from ..criteria.boxes import EHVI
from ..problem.problem import Problem
from .acquisition import Acquisition, Gain, Success
from .aims import Standing
from .data import Data
from .models import Belief, Models, one_blas_thread
from .scenarios import outlook
from .settings import Settings

_Z95 = 1.959963984540054
_GAIN_SCENARIOS = 128


class Forecast:
    """Models of its own, fitted on first use: updating a proposer's would change the run.

    Values are as measured, in the user's units and directions. A result that fewer than two rows
    have is predicted as NaN.
    """

    def __init__(self, problem: Problem, settings: Settings, data: Data) -> None:
        self.problem, self.settings, self.data = problem, settings, data

    @cached_property
    def _belief(self) -> Belief:
        return Models(self.problem, self.settings).belief(self.data)

    def _fitted(self) -> Belief:
        if len(self.data.U) < 2:
            raise ValueError("a prediction needs at least two successful evaluations")
        return self._belief

    def _blanked(self, values: Array) -> Array:
        belief = self._belief
        scarce = belief.modelled & (belief.measured.sum(axis=0) < 2)
        return np.where(scarce[: values.shape[-1]], np.nan, values)

    def _objectives(self, U: Array, W: Array, known: bool = True) -> Array:
        Y = self._blanked(W[:, : self._belief.d])
        if known and self.problem.known.any():
            Y[:, self.problem.known] = self.problem.known_values(U)
        return Y

    def believed(self) -> tuple[Array, Mask]:
        """Return `data.W`, smoothed where it is noisy, and which rows are complete and feasible."""
        W = self.data.W
        if len(W) and (self.problem.noisy or (self.data.std > 0).any()):
            with one_blas_thread():
                W = self._belief.W
        return W, self.problem.outputs.feasible(W)

    def mean(self, U: Array, known: bool = True) -> Array:
        """Return the objectives' central values, (k, d), which need no variance and so are cheap.

        They are the predictions' medians, and also their means unless a scale was learnt. Without
        `known`, the known objectives are NaN.
        """
        belief = self._fitted()
        with one_blas_thread():
            return self._objectives(U, belief.results(belief.panel.mean(U)), known)

    def predict(self, U: Array) -> tuple[Array, Array]:
        """Return the mean and std of the objectives, (k, d) each, as `Scale.summary` has them."""
        belief = self._fitted()
        with one_blas_thread():
            mean, std = belief.panel.predict(U)
        means, stds = np.zeros((2, len(U), len(belief.modelled)))
        for i, k in enumerate(np.flatnonzero(belief.modelled)):
            means[:, k], stds[:, k] = belief.panel.scales[i].summary(mean[:, 0, i], std[:, i])
        return self._objectives(U, belief.orientation * means), self._blanked(stds[:, : belief.d])

    @property
    def penalised(self) -> Mask:
        """Which rows hold a penalty, which the models take for a failure."""
        return self._belief.penalised

    def leave_one_out(self, hidden: Mask | None = None) -> tuple[Array, Array, Array]:
        """Predict each row from the others: the median, and the ends of a 95 % interval.

        Each is (n, r), and NaN where the row lacks the result. The interval is for a measurement,
        noise included. The models keep the parameters that were fitted to all rows; or, if some
        are `hidden`, they are fitted anew without those. A known objective is its own prediction.
        """
        belief, data = self._fitted(), self.data
        if hidden is not None:
            names = ("W", "std", "Y", "C")
            blank = {n: np.where(hidden[:, None], np.nan, getattr(data, n)) for n in names}
            belief = Models(self.problem, self.settings).belief(replace(data, **blank))
        columns = np.flatnonzero(belief.modelled)
        mean, std = np.zeros((2, len(data.U), len(columns)))
        with one_blas_thread():
            unread = np.zeros(len(data.U), dtype=bool)
            for k in columns:
                unread[np.setdiff1d(np.flatnonzero(~np.isnan(data.W[:, k])), belief.rows[k])] = True
            means, std[unread] = belief.panel.predict(data.U[unread])
            mean[unread] = means[:, 0]
            for i, (k, held_out) in enumerate(zip(columns, belief.panel.held_out(), strict=True)):
                std[:, i] = np.hypot(std[:, i], belief.panel.noise[i])
                mean[belief.rows[k], i], std[belief.rows[k], i] = held_out
        W = belief.results(mean + _Z95 * np.array([0, -1, 1])[:, None, None] * std)
        held = belief.clipped & (belief.orientation * W < belief.limits[1])
        W = np.where(held, belief.orientation * belief.limits[1], W)
        W = self._blanked(np.where(belief.modelled & ~np.isnan(data.W), W, data.W))
        return W[0], np.minimum(W[1], W[2]), np.maximum(W[1], W[2])

    def expected_gain(self, U: Array, ref: Array | None = None) -> float:
        """Return the hypervolume that the batch U is expected to add to the believed front.

        It is the sum of each point's EHVI beyond the pending and earlier ones, times its chances
        of keeping the limits and of success. `ref` is minimised; by default it is the search's.
        """
        belief, total = self._fitted(), 0.0
        with one_blas_thread():
            ref = Standing.of(belief).ref if ref is None else ref
            success = [Success(*belief.failure, 1)] if belief.failure else []
            count = _GAIN_SCENARIOS if belief.panel.draws else 1
            for i in range(len(U)):
                pending = np.vstack([self.data.pending, U[:i]])
                ahead = outlook(belief, np.empty(0, dtype=np.intp), pending, ref, None, count, i)
                score = Acquisition([Gain(belief, ahead, EHVI, 1), *success], has_cliffs=False)
                total += np.exp(score(U[i : i + 1])[0])
        return float(total)
