import doctest
import pickle

import numpy as np
import pytest
from scipy.special import logsumexp

import ehvi
from ehvi.criteria import runtime
from ehvi.criteria import scenarios as module
from ehvi.criteria.boxes import EHVI, ScenarioBoxes
from tests.helpers import central_differences, sphere

CRITERIA = ["ehvi", "log_ehvi", "poi", "log_poi"]
FRONTS, REF = [[[1, 3], [3, 1]], [], [[2, 2]]], [4, 4]


def ragged(rng, d):
    """Fronts with ties, with dominated rows, with no rows, and with none that beats 1.1."""
    fronts = [sphere(rng, 9, d), sphere(rng, 12, d, 4), np.empty((0, d)), rng.random((30, d))]
    return [*fronts, np.full((2, d), 3.0), np.zeros((1, d))]


@pytest.mark.filterwarnings("ignore:no point of the front")
@pytest.mark.parametrize("ideal", [None, 0.1])
@pytest.mark.parametrize("d", [1, 2, 3, 4, 7, 9])
def test_it_is_the_average_of_partitions(rng, kernel, d, ideal):
    sign = rng.choice([-1, 1], d)
    fronts = [front[:8] * sign if d > 4 else front * sign for front in ragged(rng, d)]
    where = {"ref": 1.1 * sign, "maximize": sign < 0, "ideal": ideal and ideal * sign}
    scenarios, parts = ehvi.Scenarios(fronts, **where), [ehvi.Partition(f, **where) for f in fronts]
    assert scenarios.n_boxes == sum(part.n_boxes for part in parts)
    mean, std = rng.random((11, 6, d)), rng.uniform(0.05, 0.4, (11, 6, d))
    mean[1] += 40  # every scenario underflows
    mean[2, :3] += 40
    std[3], std[4, :, 0] = 0, 0
    mean *= sign
    for name in CRITERIA:
        each = [getattr(p, name)(mean[:, s], std[:, s], grad=True) for s, p in enumerate(parts)]
        values, *slopes = (np.stack(part, axis=1) for part in zip(*each, strict=True))
        score = getattr(scenarios, name)
        for ours, theirs in zip(
            score(mean, std, grad=True, average=False), (values, *slopes), strict=True
        ):
            np.testing.assert_array_equal(ours, theirs)

        expected, weights = values.mean(axis=1), np.full(values.shape, 1 / 6)
        if name.startswith("log"):
            total = logsumexp(values, axis=1)
            expected, weights = total - np.log(6), np.exp(values - total[:, None])
        value, *derivatives = score(mean, std, grad=True)
        np.testing.assert_allclose(value, expected, rtol=1e-13, atol=1e-15)
        np.testing.assert_array_equal(score(mean, std), value)
        for ours, theirs in zip(derivatives, slopes, strict=True):
            np.testing.assert_allclose(ours, weights[..., None] * theirs, rtol=1e-9, atol=1e-250)


def test_a_shared_argument_gets_the_sum_of_its_derivatives(rng, kernel):
    boxes = ScenarioBoxes.build(ragged(rng, 3), np.full(3, 1.1))
    mean, std = rng.random((10, 6, 3)), rng.uniform(0.1, 0.4, (10, 3))
    mean[0] += 9
    d_std = boxes.score(EHVI, mean, std, log=True, grad=True)[2]
    numeric = central_differences(lambda s: boxes.score(EHVI, mean, s, log=True)[0], std)
    np.testing.assert_allclose(d_std, numeric, rtol=1e-6, atol=1e-8)
    d_mean = boxes.score(EHVI, mean[:, 0], std, log=True, grad=True)[1]
    numeric = central_differences(lambda m: boxes.score(EHVI, m, std, log=True)[0], mean[:, 0])
    np.testing.assert_allclose(d_mean, numeric, rtol=1e-6, atol=1e-8)


def test_nothing_to_gain_is_minus_infinity(kernel):
    value, d_mean, d_std = ehvi.Scenarios(FRONTS, REF).log_ehvi([5, 5], 0, grad=True)
    assert (value, d_mean.tolist(), d_std.tolist()) == (-np.inf, [[0, 0]] * 3, [[0, 0]] * 3)
    assert ehvi.Scenarios([[[0, 0]]] * 2, REF, ideal=[1, 1]).log_ehvi([1, 1], 1) == -np.inf


@pytest.mark.parametrize("average", [True, False])
def test_threads_and_batching_change_no_bit(rng, kernel, average, monkeypatch):
    monkeypatch.setattr(runtime, "_most_threads", 3)
    scenarios = ehvi.Scenarios([sphere(rng, 40, 5) for _ in range(200)], [1.1] * 5)
    mean, std = rng.uniform(0, 1.5, (107, 200, 5)), 10 ** rng.uniform(-3, 0, (107, 1, 5))
    mean[::5] += 3
    whole = scenarios.log_ehvi(mean, std, 1, grad=True, average=average)
    for rows in slice(None), slice(0, 1), slice(1, 3), slice(2, 13):
        parts = scenarios.log_ehvi(mean[rows], std[rows], 3, grad=True, average=average)
        for part, expected in zip(parts, whole, strict=True):
            np.testing.assert_array_equal(part, expected[rows])


def test_shapes(rng):
    scenarios, mean = ehvi.Scenarios(FRONTS, REF), rng.random((5, 4, 3, 2))
    value, d_mean, d_std = scenarios.ehvi(mean, np.ones((5, 4, 1, 2)), grad=True)
    assert (value.shape, d_mean.shape, d_std.shape) == ((5, 4), mean.shape, mean.shape)
    assert value[2, 1] == scenarios.ehvi(mean[2, 1], 1) == scenarios.ehvi(mean[2, 1], [1, 1])
    assert scenarios.ehvi([1, 2], 1) == scenarios.ehvi([[1, 2]] * 3, 1)
    assert isinstance(scenarios.ehvi([[1, 2]], 1), float)
    assert scenarios.poi(mean, 1, average=False).shape == (5, 4, 3)
    assert scenarios.poi(np.empty((0, 3, 2)), 1).shape == (0,)
    assert ehvi.Scenarios([[], []], REF).ehvi([1, 2], 0) == 6
    assert ehvi.Scenarios(FRONTS[:1], REF).ehvi([2, 2], 0, average=False).tolist() == [1]


@pytest.mark.parametrize(
    ("fronts", "mean", "std", "message"),
    [
        ([], [1, 1], 1, "fronts is empty"),
        (3, [1, 1], 1, "fronts must be a list"),
        (FRONTS[0], [1, 1], 1, r"fronts\[0\] has shape \(2,\)"),
        ([[], [[1, 1]], [[1, 1, 1]]], [1, 1], 1, r"fronts\[2\] has 3 objectives"),
        ([[[1, 1]], [[1, 1], [np.nan, 1]]], [1, 1], 1, r"fronts\[1\] has nan in row 1, column 0"),
        (FRONTS, np.ones((5, 2)), 1, r"mean has shape \(5, 2\), but must be \(..., 3, d\)"),
        (FRONTS, np.ones((3, 3, 2)), np.ones((3, 2)), "need as many axes"),
        (FRONTS, np.ones((4, 3, 2)), np.ones((5, 1, 2)), "do not broadcast"),
        (FRONTS, [1, np.inf], 1, "mean has inf"),
        (FRONTS, [1, 1], -1, "std has -1"),
    ],
)
def test_bad_input_is_named(fronts, mean, std, message):
    with pytest.raises(ValueError, match=message):
        ehvi.Scenarios(fronts, REF).ehvi(mean, std)


def test_max_boxes_bounds_the_total():
    assert ehvi.Scenarios(FRONTS, REF, max_boxes=6).n_boxes == 6
    with pytest.raises(ValueError, match=r"3 fronts .* max_boxes=5 .* fewer scenarios"):
        ehvi.Scenarios(FRONTS, REF, max_boxes=5)


def test_it_warns_only_if_no_front_counts():
    with pytest.warns(UserWarning, match="check ref and maximize") as caught:
        ehvi.Scenarios(FRONTS, [1, 1])
        ehvi.Scenarios(FRONTS, [2.5, 2.5])
    assert [warning.filename for warning in caught] == [__file__]


def test_it_pickles_and_keeps_its_own_fronts(rng):
    fronts = rng.random((4, 5, 2))
    scenarios = ehvi.Scenarios(
        fronts, [2, -1], [False, True], ideal=[0, 2], marginals=["log", None]
    )
    expected = scenarios.ehvi([0, 1], 1), scenarios.poi([0, 1], 1)
    fronts[:] = 0
    copy = pickle.loads(pickle.dumps(scenarios))
    assert (copy.ehvi([0, 1], 1), copy.poi([0, 1], 1)) == expected


@pytest.mark.parametrize("ideal", [None, 0.2])
@pytest.mark.parametrize("d", [1, 2, 3, 5])
def test_slopes_by_the_fronts_match_finite_differences(rng, kernel, d, ideal):
    fronts, ref = rng.uniform(0, 1.2, (6, 7, d)), np.full(d, 1.1)
    fronts[0, 0], ideal = np.inf, ideal and np.full(d, ideal)
    mean, std = rng.random((6, d)), rng.uniform(0.1, 0.4, (6, d))
    mean[1] += 30
    mean[2] -= 3
    std[3, 0] = std[4] = 0
    mean[4] = 2

    def logs(rows):
        boxes = ScenarioBoxes.build(rows.reshape(fronts.shape), ref, ideal)
        return boxes.score(EHVI, mean[None], std[None], log=True, average=False)[0][0].clip(-1e300)

    slopes = ScenarioBoxes.build(fronts, ref, ideal).front_slopes(fronts, mean, std)
    numeric = central_differences(logs, fronts.reshape(6, -1)).reshape(fronts.shape)
    noise = 1e-8 * np.abs(logs(fronts)).clip(1, 1e5)[:, None, None]
    assert (np.abs(slopes - numeric) <= 1e-6 * np.abs(numeric) + noise).all()
    assert slopes.any() or (d == 1 and ideal is not None)


def test_repeated_rows_share_a_slope_and_dominated_ones_get_none():
    fronts, ones = np.array([[[1, 3], [1, 3], [1, 3.5], [2, 1]]]), np.ones((1, 2))
    slopes = ScenarioBoxes.build(fronts, REF).front_slopes(fronts, 0 * ones, 0 * ones)
    assert (slopes * 9).round(12).tolist() == [[[0.5, 0.5], [0.5, 0.5], [0, 0], [2, 2]]]


def test_the_docstring():
    failed, attempted = doctest.testmod(module)
    assert failed == 0 < attempted
