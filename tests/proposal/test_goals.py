"""Targets, known objectives, limits, standard errors, partial rows and rows outside the space."""

import numpy as np
import pytest

import ehvi
from tests.loop.problems import BEST, BOUNDS, REF, bowls, least_distance

each_model = pytest.mark.parametrize("options", [{}, {"model": "matern52"}], ids=str)


def acidity(x):
    return 7 + 6 * np.tanh(x[0] + x[1] ** 2 - x[2] - 0.4)


def test_a_target_beats_telling_its_distance():
    def waste(x):
        return np.sum((x - [0.9, 0.7, 0.2]) ** 2)

    def run(f, goal, seed):
        bounds = [(0, 1)] * 3
        return ehvi.optimize(f, bounds, 20, [0.6, 0.3], objectives=["waste", goal], seed=seed)

    target = ehvi.Objective("pH", target=7)
    aimed = [run(lambda x: [waste(x), acidity(x)], target, seed) for seed in range(2)]
    folded = [run(lambda x: [waste(x), abs(acidity(x) - 7)], "miss", seed) for seed in range(2)]
    assert min(r.hypervolume for r in aimed) > max(r.hypervolume for r in folded)
    assert np.abs(aimed[0].pareto_Y[:, 1] - 7).min() < 0.02


@pytest.mark.parametrize(("options", "sign"), [({}, -1), ({"model": "matern52"}, 1)])
def test_a_known_objective_is_used_exactly(options, sign):
    cost = ehvi.Objective("cost", known=lambda x: sign * bowls(x)[1], maximize=sign < 0)
    opt = ehvi.Optimizer(BOUNDS, [2, 2 * sign], objectives=["a", cost], **options)
    for _ in range(6):
        for x in opt.ask(3):
            opt.tell(x, {"a": bowls(x)[0]})
    assert opt.result().hypervolume > 0.97 * BEST
    mean, std = opt.predict([0.5, -0.5])
    assert (mean[1], std[1]) == (sign * 0.5, 0)


def test_a_limit_on_a_known_objective_is_kept():
    goals = {"objectives": ["a", ehvi.Objective("cost", known=lambda x: bowls(x)[1])]}
    limit = ehvi.Limit("cost", at_most=0.25)
    result = ehvi.optimize(lambda x: {"a": bowls(x)[0]}, BOUNDS, 12, constraints=[limit], **goals)
    assert 0.24 < result.Y[6:, 1].max() <= 0.25


@pytest.mark.parametrize(
    ("limit", "low", "high"),
    [
        (ehvi.Limit("c", at_least=106), 0.6, 1),
        (ehvi.Limit("c", at_least=102, at_most=104), 0.2, 0.4),
        (ehvi.Limit("a", at_least=-0.49, at_most=-0.25), 0.5, 0.7),
    ],
)
def test_the_search_keeps_to_limits(limit, low, high):
    def f(x):
        return {"a": -bowls(x)[0], "b": bowls(x)[1], "c": 100 + 10 * x[0]}

    goals = {"objectives": ["a", "b"], "constraints": [limit]}
    result = ehvi.optimize(f, BOUNDS, 16, [-2, 2], [True, False], **goals)
    best = ehvi.hypervolume([bowls([t, 0]) for t in np.linspace(low, high, 200)], REF)
    assert best > result.hypervolume > 0.98 * best


def test_a_violation_that_is_clipped_at_zero_does_as_well_as_a_signed_one():
    signed, clipped = (
        ehvi.optimize(
            lambda x, c=c: [*bowls(x), max(x[0] - 0.6, c)], BOUNDS, 20, REF, constraints=1
        )
        for c in (-np.inf, 0)
    )
    assert clipped.hypervolume > 0.99 * signed.hypervolume


def test_errors_smooth_only_the_result_that_has_them(rng):
    X = rng.uniform([-1, -2], [2, 1], (40, 2))
    truth = np.array([bowls(x) for x in X])
    Y = truth + [0.3, 0] * rng.standard_normal((40, 2))
    opt = ehvi.Optimizer(BOUNDS, REF)
    opt.tell(X, Y, std=np.tile([0.3, 0], (40, 1)))
    results = opt.result().predictor.believed()[0]
    np.testing.assert_array_equal(results[:, 1], Y[:, 1])
    assert np.abs(results - truth)[:, 0].mean() < 0.6 * np.abs(Y - truth)[:, 0].mean()
    assert abs(opt.ask()[1]) < 0.3


@each_model
def test_partial_rows_teach_and_are_not_repeated(rng, options):
    opt = ehvi.Optimizer(BOUNDS, REF, **options)
    X = rng.uniform([-1, -2], [2, 1], (30, 2))
    for k, x in enumerate(X):  # no row is complete
        opt.tell(x, np.where(np.arange(2) == k % 2, bowls(x), np.nan), partial=True)
    np.testing.assert_allclose(opt.predict([0.5, 0])[0], [0.25, 0.25], atol=0.1)
    asked = []
    for _ in range(5):
        asked.append(x := opt.ask())
        opt.tell(x, [bowls(x)[0], np.nan], partial=True)
    assert least_distance(asked) > 0.08
    assert ehvi.hypervolume([bowls(x) for x in asked], REF) > 0.93 * BEST


@each_model
def test_results_that_nobody_has_measured_yet_leave_the_choice_to_the_others(options):
    opt = ehvi.Optimizer(BOUNDS, [2, -5], objectives=["a", "b"], constraints=["c"], **options)
    for _ in range(14):
        opt.tell(x := opt.ask(), {"a": bowls(x)[0]}, partial=True)
    assert np.nanmin(opt.result().Y) < 0.02
    assert np.isnan(opt.predict([0, 0])[0]).tolist() == [False, True]


def test_partial_rows_spread_out_before_their_limit_is_measured():
    limit = ehvi.Limit("purity", at_least=95)
    opt = ehvi.Optimizer(BOUNDS, REF, objectives=["a", "b"], constraints=[limit])
    for _ in range(12):
        opt.tell(x := opt.ask(), [*bowls(x), np.nan], partial=True)
    assert ehvi.hypervolume(opt.result().Y, REF) > 0.93 * BEST


def test_a_partial_ref_confines_its_objective():
    result = ehvi.optimize(bowls, BOUNDS, 20, {"a": 0.1}, objectives=["a", "b"])
    assert (result.Y[10:, 0] < 0.1).mean() >= 0.8


def test_rows_outside_the_space_teach_but_do_not_hide_the_front(rng):
    X = rng.uniform([-1, -0.3], [2, 0.4], (30, 2))
    opt = ehvi.Optimizer([(-1, 2), (0.5, 1)], REF, n_initial=1)
    with pytest.warns(UserWarning, match="outside"):
        opt.tell(X, np.array([bowls(x) for x in X]))
    for _ in range(6):
        opt.tell(x := opt.ask(), bowls(x))
    assert opt.result().hypervolume > 0.96 * (1.75**2 - 1 / 6)


def test_a_fixed_variable_costs_the_models_nothing():
    assert ehvi.optimize(bowls, BOUNDS + [ehvi.Real(3, 3)] * 20, 16, REF).hypervolume > (
        0.97 * BEST
    )
