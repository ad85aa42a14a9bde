import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import ehvi
from ehvi import approximate_ehvi
from ehvi.criteria import approximate
from ehvi.criteria.boxes import EHVI, POI, ScenarioBoxes, TooManyBoxesError
from ehvi.criteria.cells import Cells, Effort
from ehvi.criteria.marginals import as_marginals
from tests.criteria.twins import grid_value
from tests.helpers import fronts, sphere

EVERY_CELL = Effort(rtol=0, most_work=np.inf)
SHAPES = {
    "concave": sphere,
    "convex": lambda rng, n, d: 1 - sphere(rng, n, d),
    "linear": lambda rng, n, d: rng.dirichlet(np.ones(d), n),
    "tied": lambda rng, n, d: sphere(rng, n, d, 10),
    "clustered": lambda rng, n, d: (
        sphere(rng, 5, d)[np.arange(n) % 5] + rng.normal(0, 0.004, (n, d))
    ),
}


def predictions(rng, front, k):
    """From ahead of the front to far behind it, and from wide to narrow."""
    near = front[rng.integers(len(front), size=k)] + rng.normal(0, 0.03, (k, front.shape[1]))
    std = 10 ** (rng.uniform(-2.5, -0.5, (k, 1)) + rng.uniform(-0.5, 0.5, near.shape))
    return near + rng.uniform(-0.05, 0.25, (k, 1)), std


@pytest.mark.parametrize("d", [1, 2, 3, 5])
@pytest.mark.parametrize("criterion", [EHVI, POI])
def test_opening_every_cell_gives_the_exact_values_and_derivatives(kernel, rng, d, criterion):
    for front in fronts(rng, d):
        both, ref = np.array([front, front[::-1] + 0.1]), np.full(d, 0.95)
        ideal = rng.choice([-np.inf, 0.2], d) if criterion == EHVI else None
        mean, std = rng.uniform(0, 1.2, (9, 2, d)), 10 ** rng.uniform(-3, 0, (9, d))
        for log, average in (True, True), (True, False), (False, True):
            options = {"log": log, "grad": True, "average": average}
            ours = Cells.build(both, ref, ideal, EVERY_CELL).score(criterion, mean, std, **options)
            exact = ScenarioBoxes.build(both, ref, ideal).score(criterion, mean, std, **options)
            assert_allclose(ours[0], exact[0], rtol=1e-9, atol=1e-12 if log else 1e-290)
            for a, b in zip(ours[1:], exact[1:], strict=True):
                assert_allclose(a, b, rtol=1e-7, atol=1e-9)


def test_derivatives_by_the_front(kernel, rng):
    three, ref = sphere(rng, 36, 5).reshape(3, 12, 5), np.full(5, 0.8)
    mean, std = rng.uniform(0.3, 0.6, (3, 5)), rng.uniform(0.05, 0.3, (3, 5))
    cells = Cells.build(three, ref, None, EVERY_CELL)
    ours = cells.estimate(EHVI, mean[None], std[None], grad=True, grad_front=True).by_front[0]
    assert_allclose(
        ours, ScenarioBoxes.build(three, ref).front_slopes(three, mean, std), atol=1e-11
    )


def test_a_far_tail_against_mpmath(kernel, rng):
    front, ref, mean, std = sphere(rng, 4, 4), np.full(4, 1.1), np.full(4, 2.0), np.full(4, 0.004)
    value = Cells.build(front[None], ref, None, EVERY_CELL).estimate(EHVI, mean[None], std[None])[0]
    with mp.workdps(60):
        assert value.item() == pytest.approx(
            float(mp.log(grid_value(mean, std, front, ref))), 1e-12
        )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("d", "n"), [(7, 100), (10, 40)])
def test_errors_cover_the_exact_value(rng, shape, d, n):
    front, ref = SHAPES[shape](rng, n, d), np.full(d, 1.1)
    mean, std = predictions(rng, front, 80)
    exact = ehvi.log_ehvi(mean, std, front, ref)
    for rtol in 0.1, 0.01:
        found = [approximate_ehvi(mean, std, front, ref, False, rtol, True, s) for s in range(8)]
        value, error = np.swapaxes(found, 0, 1)
        assert 0 < error.max() <= rtol * (1 + 1e-9)
        assert np.abs(value - exact).max() < 5 * rtol
        assert np.mean(np.abs(value - exact) <= 2 * error + 1e-9) >= 0.9


def test_values_and_derivatives_are_unbiased(rng):
    front, ref = sphere(rng, 60, 8), np.full(8, 1.1)
    mean, std = front[:1], np.full((1, 8), 0.1)
    cells = Cells.build(np.array([front] * 1000), ref, None, Effort(0, 2e4))
    ours = np.hstack(
        [a.reshape(1000, -1) for a in cells.score(EHVI, mean, std, grad=True, average=False)]
    )
    exact = np.hstack([a.ravel() for a in ehvi.ehvi(mean, std, front, ref, grad=True)])
    assert ours[:, 0].std() > 0.003 * exact[0]
    assert (np.abs(ours.mean(axis=0) - exact) < 5 * ours.std(axis=0) / 1000**0.5).all()


def test_the_bounds_are_certain(rng):
    front, ref = sphere(rng, 50, 8), np.full(8, 1.1)
    mean, std = predictions(rng, front, 200)
    exact = ehvi.log_ehvi(mean, std, front, ref)[:, None]
    for work in 1e3, 1e4, 1e5:
        found = Cells.build(front[None], ref, None, Effort(0, work)).estimate(EHVI, mean, std)
        assert (found.lower <= exact + 1e-9).all()
        assert (found.upper >= exact - 1e-9).all()


@pytest.mark.parametrize("work", [1e3, 3e3, 2e4])
@pytest.mark.parametrize("log", [False, True])
def test_a_limit_on_work_shows_in_the_error(rng, monkeypatch, work, log):
    monkeypatch.setattr(approximate, "MOST_WORK", work)
    front, ref = sphere(rng, 50, 9), np.full(9, 1.1)
    mean, std = predictions(rng, front, 300)
    exact = (ehvi.log_ehvi if log else ehvi.ehvi)(mean, std, front, ref)
    value, error = approximate_ehvi(mean, std, front, ref, log=log)
    assert np.isfinite(value).all()
    assert (error > 0.02 * (1 if log else value)).any()
    assert np.mean(np.abs(value - exact) <= 2 * error + 1e-9 * np.abs(exact)) >= 0.9


def test_a_tolerance_that_outgrows_the_memory(rng):
    front, ref = sphere(rng, 55, 10), np.full(10, 1.1)
    value, error = approximate_ehvi(front[0], 0.2, front, ref, rtol=1e-8)
    assert 0 < error <= 1e-8 * value
    assert value == pytest.approx(ehvi.ehvi(front[0], 0.2, front, ref), rel=5e-8)


def test_twenty_objectives_against_plain_sampling(rng):
    front, ref = 1 - sphere(rng, 1000, 20), np.full(20, 1.1)
    mean, std = np.full(20, 0.7), np.full(20, 0.1)
    # A point z counts with the chance that the prediction dominates it.
    axis = np.linspace(0, 1.1, 10_000)
    chance = norm.cdf(axis, 0.7, 0.1)
    z = rng.choice(axis, (4000, 20), p=chance / chance.sum())
    free = np.mean([not (front <= row).all(axis=1).any() for row in z])
    whole = ehvi.ehvi(mean, std, [], ref)
    value, error = approximate_ehvi(mean, std, front, ref)
    assert 0.05 < free < 0.99
    assert abs(value / whole - free) < 5 * np.hypot(
        error / whole, (free * (1 - free) / 4000) ** 0.5
    )


def test_ideal_marginals_and_directions(kernel, rng):
    maximize = np.arange(8) % 2 == 1
    kinds = ["normal", "normal", ("distance", 0.1), "log", ("log", -1), "root", "root", "normal"]
    front = sphere(rng, 60, 8)
    front, ref = np.where(maximize, 1.2 - front, front), np.where(maximize, 0.1, 1.1)
    options = {"ideal": np.where(maximize, 1.15, -np.inf), "marginals": kinds}
    mean, std = rng.uniform(0, 0.8, (2, 5, 8)), rng.uniform(0.1, 0.3, 8)
    value, error = approximate_ehvi(mean, std, front, ref, maximize, 0.002, **options)
    assert error.shape == (2, 5)
    assert error.any()
    assert_allclose(value, ehvi.ehvi(mean, std, front, ref, maximize, **options), rtol=0.01)

    sign = np.where(maximize, -1.0, 1)
    few, marginals = (front * sign)[None, :10], as_marginals(kinds, sign)
    ours, exact = (
        region.with_marginals(marginals).score(EHVI, mean[0], mean[1], log=True, grad=True)
        for region in (
            Cells.build(few, ref * sign, None, EVERY_CELL),
            ScenarioBoxes.build(few, ref * sign),
        )
    )
    assert_allclose(np.column_stack(ours), np.column_stack(exact), rtol=1e-8, atol=1e-10)


def test_only_the_seed_changes_a_result(rng):
    front, ref = sphere(rng, 80, 12), np.full(12, 1.1)
    mean, std = front[:30] + 0.01, np.full((30, 12), 0.1)
    found = np.array(approximate_ehvi(mean, std, front, ref, n_threads=1))
    assert_array_equal(approximate_ehvi(mean, std, front, ref, n_threads=2), found)
    assert_array_equal(approximate_ehvi(mean[::-1], std, front[::-1], ref), found[:, ::-1])
    assert approximate_ehvi(mean[7], std[7], front, ref) == tuple(found[:, 7])
    assert (approximate_ehvi(mean, std, front, ref, seed=1)[0] != found[0]).all()


@pytest.mark.parametrize(("d", "n"), [(1, 5), (3, 1000), (4, 300), (5, 60), (20, 2), (20, 0)])
def test_small_fronts_are_exact(rng, d, n):
    arguments = np.full(d, 0.4), 0.2, sphere(rng, n, d), np.full(d, 1.1)
    assert approximate_ehvi(*arguments) == (pytest.approx(ehvi.ehvi(*arguments), rel=1e-12), 0)


def test_certain_predictions_and_extreme_units(rng):
    front, ref = sphere(rng, 100, 12), np.full(12, 1.1)
    assert approximate_ehvi(front[0], 0, front, ref) == (0, 0)
    assert approximate_ehvi(ref, 0, front, ref, log=True) == (-np.inf, 0)
    assert approximate_ehvi(ref + 1, 1e-3, front, ref) == (0, 0)
    assert approximate_ehvi(np.empty((0, 12)), 1, front, ref)[1].shape == (0,)
    value, error = approximate_ehvi(front[0], 0.1, front, ref, log=True)
    for unit in 2.0**-500, 2.0**500:
        scaled = approximate_ehvi(front[0] * unit, 0.1 * unit, front * unit, ref * unit, log=True)
        assert scaled == pytest.approx((value + 12 * np.log(unit), error))


@pytest.mark.parametrize(
    "wrong",
    [{"rtol": 0}, {"rtol": 1}, {"rtol": np.nan}, {"rtol": "1%"}, {"seed": -1}, {"log": "no"}],
)
def test_wrong_options_are_named(wrong):
    with pytest.raises(ValueError, match=f"{next(iter(wrong))} must be"):
        approximate_ehvi([0, 0], 1, [[1, 1]], [2, 2], **wrong)


def test_the_limit_on_boxes_points_here(rng):
    with pytest.raises(TooManyBoxesError, match=r"ehvi\.approximate_ehvi"):
        ehvi.Partition(sphere(rng, 50, 8), [2] * 8, max_boxes=100)
