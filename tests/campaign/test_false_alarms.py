"""How often the guesses about points fire on honest data. `pytest -s` prints the rates."""

import warnings

import numpy as np
import pytest

import ehvi
from ehvi.problem.geometry.precision import candidates_keep, keeps
from ehvi.problem.space import Space

RANGES = [(20, 90, 5), (0, 1, 0.1), (1, 24, 1), (100, 1000, 50), (0.5, 8, 0.5)]  # and a round unit


def answered(space, pending, told):
    """Say whether a told point is taken for a pending one, and whether that is said."""
    opt = ehvi.Optimizer(space)
    opt.add_pending(pending)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        opt.tell(told, [1, 2])
    said = any("is taken for the pending" in str(w.message) for w in caught)
    return len(opt.engine.pending()) < len(pending), said


@pytest.mark.parametrize(("m", "most"), [(1, 0.5), (2, 0.09), (3, 0.02), (5, 0.005)])
def test_a_run_of_ones_own_seldom_answers_another_point_and_hardly_ever_unsaid(rng, m, most):
    """Four points are pending, and the lab tells a run of its own at round numbers."""
    low, high, unit = np.array(RANGES[:m]).T
    outcomes = []
    for _ in range(1000):
        own = np.round(np.rint(rng.uniform(low, high) / unit) * unit, 9)
        outcomes.append(answered(np.c_[low, high], rng.uniform(low, high, (4, m)), own))
    taken, said = np.array(outcomes).T
    print(f"{m} variables: taken {taken.mean():.1%}, unsaid {(taken & ~said).mean():.1%}")
    assert taken.mean() <= most
    assert (taken & ~said).mean() <= 0.02  # it aims at 1 %


def test_it_never_does_on_declared_steps(rng):
    space = [ehvi.Real(20, 90, step=0.5)]
    for _ in range(200):
        own, *pending = rng.choice(np.arange(55, 66, 0.5), 5, replace=False)[:, None]
        assert answered(space, pending, own) == (False, False)


@pytest.mark.parametrize("m", [1, 3])
def test_a_real_rounding_always_answers(rng, m):
    low, high, unit = np.array(RANGES[:m]).T
    for _ in range(100):
        pending, fine = rng.uniform(low, high, (4, m)), unit / rng.choice([1, 5, 10])
        assert answered(np.c_[low, high], pending, np.rint(pending[0] / fine) * fine)[0]


@pytest.mark.parametrize("limit", ["equals", "at_most"])
@pytest.mark.parametrize("parts", [2, 3, 5])
def test_sums_forgive_rounding_and_no_more(rng, limit, parts):
    space = Space([(0, 100)] * parts)
    total = ehvi.Linear(dict.fromkeys(range(parts), 1), **{limit: 100})
    recipes = rng.dirichlet(np.ones(parts), 5000)

    def kept(X):
        return keeps(space, total, space.encode_many(X), told=True).mean().item()

    lost = [1 - kept((100 * recipes).round(digits)) for digits in (0, 1, 2)]
    passed = [kept((size * recipes).round(1)) for size in (101, 102)]
    print(f"{parts} parts, {limit}: rounded but outside {lost}; 101 and 102 but inside {passed}")
    assert max(lost[1:]) < 0.01
    assert passed[1] < 0.001
    assert limit == "equals" or passed[0] < 0.02


def test_a_limit_is_not_passed_by_a_whole_unit():
    opt = ehvi.Optimizer([(0, 100)] * 2, known_constraints=ehvi.Linear({0: 1, 1: 1}, at_most=100))
    with pytest.warns(UserWarning, match="outside the known constraints"):
        opt.tell([50, 51], [1, 2])


@pytest.mark.parametrize(
    ("limit", "third"), [("equals", 33.33), ("equals", 33), ("at_most", 33.34)]
)
def test_a_rounded_candidate_is_kept(limit, third):
    total = ehvi.Linear(dict.fromkeys(range(3), 1), **{limit: 100})
    recipes = [[third, third, min(third, 33.33)], [50, 25, 25], [40, 40, 40]]
    opt = ehvi.Optimizer([(0, 100)] * 3, known_constraints=total, candidates=recipes)
    assert sorted(opt.ask(3).tolist()) == recipes[:2]


@pytest.mark.parametrize("limit", ["equals", "at_most"])
def test_a_sum_that_selects_from_a_grid_admits_no_neighbours(limit):
    space, total = Space([(0, 100)] * 3), ehvi.Linear(dict.fromkeys(range(3), 1), **{limit: 100})
    X = np.mgrid[20:45, 20:45, 20:45].reshape(3, -1).T
    kept = X[candidates_keep(space, total, space.encode_many(X))].sum(axis=1)
    assert (kept.min(), kept.max()) == (100 if limit == "equals" else 60, 100)
