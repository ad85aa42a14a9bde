"""How well the models predict, and what they say each variable does."""

from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from scipy.stats import spearmanr

from .._arrays import Array, Indices, Mask
from .._extras import extra
from .forecast import Forecast
from .sweeps import Sweeps

FEWEST = 4  # values of a result, for a model of it to be examined
_MANY_ROWS, _FOLDS, _FEW_FOLDS = 150, 20, 5


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """Each result as its model predicts it without having seen it.

    The arrays have a row for each of the result's rows, NaN where nothing was measured, and a
    column for each of `names`. The scores have an entry for each name, NaN where a result has
    been measured at fewer than four points, or has never varied.

    Attributes:
        names: The objectives that are not known in advance, then the other results.
        measured: The values as told.
        predicted: The prediction of each from the other experiments. NaN for a penalty.
        lower: The lower end of its 95 % interval.
        upper: The upper end.
        q2: 1 for exact predictions; 0 or less if their squared error is no smaller than that of
            the other experiments' mean.
        rmse: The root of the mean squared error.
        rank_correlation: Spearman's, between `measured` and `predicted`. Outliers do not rule it.
        coverage: The share of the intervals that hold the measured value.
    """

    names: list[str]
    measured: Array
    predicted: Array
    lower: Array
    upper: Array
    q2: Array
    rmse: Array
    rank_correlation: Array
    coverage: Array

    def __repr__(self) -> str:
        scores = (f"{name} {q2:.2f}" for name, q2 in zip(self.names, self.q2, strict=True))
        return f"<CrossValidation, q2: {', '.join(scores)}>"

    def to_frame(self) -> Any:
        """Return the scores as a pandas DataFrame, with one row a name."""
        scores = {key: getattr(self, key) for key in ("q2", "rmse", "rank_correlation", "coverage")}
        return extra("pandas", "pandas").DataFrame(scores, index=self.names)


@dataclass(frozen=True, eq=False, repr=False)
class Effects:
    """What each variable does to each objective, on average over the allowed experiments.

    Attributes:
        variables: Their names.
        objectives: Their names.
        main: (m, d), the share of an objective's variance that a variable causes by itself. In a
            box this is Sobol's first-order index. NaN if the constraints never let it move.
        total: (m, d), the same with its interactions: Sobol's total index.
        values: For each variable, the values through which it was moved.
        curves: For each variable, the objectives' averages at those values, (values, d).
        tied: The variables in a fixed sum. When one moves, the others make up for it in proportion.
    """

    variables: list[str]
    objectives: list[str]
    main: Array
    total: Array
    values: dict[str, list[Any]]
    curves: dict[str, Array]
    tied: list[str]

    def __repr__(self) -> str:
        return f"<Effects of {len(self.variables)} variables on {len(self.objectives)} objectives>"

    def to_frame(self) -> Any:
        """Return `total` as a pandas DataFrame, with a row a variable and a column an objective."""
        return extra("pandas", "pandas").DataFrame(self.total, self.variables, self.objectives)


def _modelled(forecast: Forecast) -> Mask:
    """Say which of the results have a model."""
    others = len(forecast.problem.outputs.constraints)
    return np.append(~forecast.problem.known, np.ones(others, dtype=bool))


def _require_results(forecast: Forecast, what: str) -> None:
    if (count := len(forecast.data.U)) < FEWEST:
        raise ValueError(
            f"{what} at least {FEWEST} evaluations with results, but there are {count}"
        )


def _folds(forecast: Forecast) -> Indices | None:
    """Say which rows are left out together for a new fit, or None if one fit serves for all.

    Parameters that were fitted to a row flatter its prediction: among a dozen rows, enough to pass
    noise for a law. A repeat of the row would do so too, so repeats are left out together.
    """
    U = forecast.data.U
    _, first, point = np.unique(
        forecast.problem.space.keys(U), return_index=True, return_inverse=True
    )
    if len(U) > _MANY_ROWS and len(first) > 0.8 * len(U):
        return None
    # The points are dealt out in a scrambled order, since a table's own may have a period.
    turns = np.random.default_rng(0).permutation(len(first))[first.argsort().argsort()]
    return turns[point] % (_FOLDS if len(U) <= _MANY_ROWS else _FEW_FOLDS)


def _scores(columns: Array, folds: Indices) -> list[float]:
    """Score one result. `columns` are what was measured, its prediction and the interval's ends."""
    rows = np.isfinite(columns[:2]).all(axis=0)
    (y, guess, lower, upper), folds = columns[:, rows], folds[rows]
    if len(np.unique(folds)) < FEWEST or not np.ptp(y):
        return [np.nan] * 4
    scale = max(np.abs(y).max(), np.abs(guess).max())  # so that no square overflows
    error, z = np.mean(((y - guess) / scale) ** 2), (y - y[0]) / scale
    others = (z.sum() - np.bincount(folds, z)[folds]) / (len(z) - np.bincount(folds)[folds])
    baseline = np.mean((z - others) ** 2)
    return [
        1 - error / baseline if baseline > 1e-300 else -np.inf,
        scale * np.sqrt(error),
        spearmanr(y, guess).statistic if np.ptp(guess) else 0.0,
        np.mean((lower <= y) & (y <= upper)),
    ]


def cross_validation(forecast: Forecast) -> CrossValidation:
    """Predict each result from the others, and score the predictions."""
    _require_results(forecast, "cross-validation needs")
    data, modelled = forecast.data, _modelled(forecast)
    found = np.array([data.W, *forecast.leave_one_out()])
    if (folds := _folds(forecast)) is None:
        folds = np.arange(len(data.U))
    else:
        for fold in np.unique(folds):
            hidden = folds == fold
            found[1:, hidden] = (
                np.array(forecast.leave_one_out(hidden))[:, hidden] if not hidden.all() else np.nan
            )
    found[1:, forecast.penalised] = np.nan
    found = found[:, :, modelled]
    scores = np.array([_scores(columns, folds) for columns in found.transpose(2, 0, 1)])
    arrays = np.full((4, len(data.succeeded), modelled.sum()), np.nan)
    arrays[:, data.succeeded] = found
    names = list(compress(forecast.problem.outputs.names, modelled))
    return CrossValidation(names, *arrays, *scores.T)


def effects(forecast: Forecast) -> Effects:
    """Move each variable through its range, and see what the models predict."""
    _require_results(forecast, "effects need")
    problem = forecast.problem
    space, objectives = problem.space, list(problem.outputs.objectives or ())

    def predicted(U: Array) -> Array:
        Y, region = forecast.mean(U, known=False), problem.region
        if problem.known.any():  # a user's function need not cover what the candidates lack
            rows = region.index(U) >= 0 if region.n_candidates else np.ones(len(U), dtype=bool)
            Y[np.ix_(rows, problem.known)] = problem.known_values(U[rows])
        return Y

    sweeps = Sweeps(problem.region, predicted)
    places, curves, main, total = zip(*map(sweeps.along, range(len(space.names))), strict=True)
    values = [
        [v.decode(u) for u in us.tolist()] for v, us in zip(space.variables, places, strict=True)
    ]
    return Effects(
        list(space.names),
        objectives,
        np.array(main),
        np.array(total),
        dict(zip(space.names, values, strict=True)),
        dict(zip(space.names, curves, strict=True)),
        [space.names[j] for j in sweeps.tied],
    )
