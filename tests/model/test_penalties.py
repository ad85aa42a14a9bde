import numpy as np
import pytest

import ehvi
from ehvi.model.penalties import penalties
from ehvi.problem.outputs import Outputs

from . import honest

pytestmark = pytest.mark.filterwarnings("ignore::ehvi._warning.GuessWarning")
REF = [0.4, 0.4]


def spheres(x):
    return np.array([np.sum((x - 0.3) ** 2), np.sum((x - 0.6) ** 2)])


def marked(X, Y, **options):
    opt = ehvi.Optimizer([(0, 1)] * X.shape[1], **options)
    opt.tell(X, Y)
    rows = [row for guess in opt.result().guesses for row in guess.rows]
    return np.isin(np.arange(len(X)), rows)


@pytest.fixture
def X(rng):
    return rng.random((40, 4))


@pytest.mark.parametrize("share", [0.1, 0.8])
@pytest.mark.parametrize(
    "penalty", [999, 1e3, 12345, 1e50, np.finfo(float).max, [np.nan, 999], [1000, np.nan]]
)
def test_a_constant_of_any_size_is_recognised(X, penalty, share):
    Y, bad = np.array([spheres(x) for x in X]), X[:, 0] > np.quantile(X[:, 0], 1 - share)
    Y[bad] = np.where(np.isnan(penalty), Y[bad], penalty)
    np.testing.assert_array_equal(marked(X, Y), bad)
    np.testing.assert_array_equal(marked(X, -Y, maximize=True), bad)


def test_penalties_that_are_noisy_graded_or_several(rng, X):
    Y, bad = np.array([spheres(x) for x in X]), X[:, 0] > 0.7
    for penalty in (1e6 + rng.normal(0, 0.1, 40), 1e9 * X[:, 0], np.where(X[:, 1] > 0.5, 1e9, 1e3)):
        np.testing.assert_array_equal(marked(X, np.where(bad[:, None], penalty[:, None], Y)), bad)


def test_real_results_are_left_alone(rng, X):
    Y, dear = np.array([spheres(x) for x in X]), X[:, :1] > 0.5
    assert not marked(X, Y).any()
    assert not marked(X, np.exp(12 * np.minimum(Y, 1))).any()
    assert not marked(X, np.round(3 * Y)).any()
    assert not marked(X, Y + dear * [100, -1]).any()  # the dear cluster is better in the other
    assert not marked(X, np.minimum(Y[:, :1], np.quantile(Y[:, 0], 0.8))).any()  # a plateau
    X[20:] = 0.3 + 1e-6 * rng.standard_normal((20, 4))  # a search that has converged
    assert not marked(X, np.array([spheres(x)[:1] for x in X])).any()


@pytest.mark.parametrize("shape", honest.SHAPES)
def test_false_alarms_on_honest_results_are_under_one_per_cent(rng, shape):
    outputs = Outputs.declare(1, 0, False, None)
    samples = (honest.results(rng, shape)[0][:, None] for _ in range(1500))
    assert sum(penalties(outputs, y).any() for y in samples) < 15


@pytest.mark.parametrize("penalty", [999, 1000, 9999, 1e6])
def test_a_penalty_among_laboratory_values(rng, X, penalty):
    Y, bad = rng.uniform(20, 95, (40, 2)).round(1), X[:, 0] > 0.8
    Y[bad] = penalty
    np.testing.assert_array_equal(marked(X, Y), bad)


@pytest.mark.parametrize("penalty", [999, 1000])
def test_a_penalty_not_far_above_the_results(rng, X, penalty):
    Y, bad = rng.uniform(0, 400, (40, 2)), X[:, 0] > 0.8
    Y[bad] = penalty
    np.testing.assert_array_equal(marked(X, Y), bad)


def test_a_penalty_in_a_limited_result_or_beside_a_target(X):
    Y, bad = np.array([spheres(x) for x in X]), X[:, 0] > 0.8
    Y[bad, 1] = -999
    for options in (
        {"objectives": ["a"], "constraints": [ehvi.Limit("b", at_least=0.2)]},
        {"objectives": ["a", ehvi.Objective("b", target=0.3)]},
    ):
        np.testing.assert_array_equal(marked(X, Y, **options), bad)
    assert not marked(X, Y, objectives=["a"], constraints=[ehvi.Limit("b", at_most=0.5)]).any()


def campaign(f, ref=REF):
    run = ehvi.optimize(f, [(0, 1)] * 4, 40, ref)
    return run, ehvi.hypervolume([spheres(x) for x in run.X], REF)


@pytest.mark.parametrize("penalty", [999, 1e50])
def test_a_penalty_costs_no_more_than_a_failure(penalty):
    run, volume = campaign(lambda x: [penalty] * 2 if x[0] + x[1] >= 1.3 else spheres(x))
    assert run.Y.max() == penalty
    assert volume > 0.135  # failures there, or none, leave 0.136


def test_a_frequent_penalty_does_not_set_the_reported_reference(X):
    opt, Y = ehvi.Optimizer([(0, 1)] * 4), np.array([spheres(x) for x in X])
    opt.tell(X, np.where(X[:, :1] > 0.5, 1e50, Y))
    kept = Y[X[:, 0] <= 0.5]
    np.testing.assert_allclose(opt.result().ref, kept.max(axis=0) + 0.1 * np.ptp(kept, axis=0))


@pytest.mark.parametrize("rate", [12, -12])
def test_objectives_that_span_decades(rate):
    def scaled(y):
        return np.sign(rate) * np.exp(rate * np.array(y))

    assert campaign(lambda x: scaled(spheres(x)), scaled(REF))[1] > 0.125


def test_a_few_skewed_rows_give_no_absurd_prediction():
    space = {"t": (20, 90), "s": ehvi.Categorical(["W", "A"])}
    opt = ehvi.Optimizer(space)
    costs = [1012.25, 930.5, 1160, 1178, 1138, 1126, 1120, 1190]
    for t, s, cost in zip([25.5, 40, 60, 78, 38.5, 26, 20, 90], "WAAAWWAA", costs, strict=True):
        opt.tell({"t": t, "s": s}, [cost])
    assert np.abs(opt.predict({"t": 90, "s": "W"})).max() < 10 * max(costs)
