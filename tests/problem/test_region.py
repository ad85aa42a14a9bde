from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import LinearConstraint, minimize
from scipy.sparse import csr_array

from ehvi import AtMost, Categorical, Integer, Linear, Ordinal, Real
from ehvi.problem.geometry.lab_rounding import Rounding
from ehvi.problem.geometry.polytope import Polytope
from ehvi.problem.geometry.region import allowed_region
from ehvi.problem.space import Space


def parts(count, variable):
    return {f"p{k}": variable for k in range(count)}


def values(region, U):
    return np.array([region.values(u) for u in U])


def holds(constraint, x):
    if isinstance(constraint, AtMost):
        return sum(x[name] != 0 for name in constraint.names) <= constraint.count
    total = sum(weight * x[name] for name, weight in constraint.weights.items())
    return constraint.limits[0] - 1e-8 <= total <= constraint.limits[1] + 1e-8


@pytest.mark.parametrize("rows", [1, 2, 4])
def test_projections_agree_with_slsqp(rng, rows):
    for _ in range(6):
        A, inner = rng.uniform(-1, 1, (rows, 6)) * (rng.random((rows, 6)) < 0.8), rng.random(6)
        lower, upper = A @ inner - [0, 0.1, np.inf, 0.2][:rows], A @ inner
        scale = rng.uniform(0.2, 1, (4, 6)) * (np.arange(6) != 2)
        Y = np.where(scale > 0, rng.normal(0.5, 1, (4, 6)), inner)
        polytope = Polytope(A, lower, upper, np.full(rows, 1e-11))
        Z = polytope.project(Y, scale)
        assert polytope.holds(Z).all()
        for y, z, s in zip(Y, Z, scale, strict=True):
            expected = minimize(
                lambda x, y=y, s=s: (((x - y) / np.where(s > 0, s, 1)) ** 2).sum() / 100,
                inner,
                method="SLSQP",
                bounds=[(0, 1) if free else (t, t) for free, t in zip(s, y, strict=True)],
                constraints=[*map(LinearConstraint, A, lower, upper)],
                tol=1e-14,
            )
            np.testing.assert_allclose(z, expected.x, atol=1e-5)


@pytest.mark.parametrize(
    ("m", "limits", "beta"),
    [
        (3, {"equals": 1}, 2),
        (20, {"equals": 1}, 19),
        (10, {"at_most": 1}, 10),
        (6, {"at_least": 1 - 1e-7, "at_most": 1}, 5),
    ],
)
def test_draws_from_a_simplex_are_uniform(rng, m, limits, beta):
    bounds = parts(m, (0, 1))
    X = allowed_region(Space(bounds), Linear(list(bounds), **limits)).draw(500, rng)
    assert len(np.unique(X, axis=0)) == 500
    assert stats.kstest(X.ravel(), stats.beta(1, beta).cdf).statistic < 0.05
    assert X.mean(axis=0) == pytest.approx(1 / (1 + beta), rel=0.3)


def test_two_inequalities_can_make_an_equality_and_bounds_a_single_point(rng):
    space = Space(parts(3, (0, 1)))
    pair = [Linear(["p0", "p1"], at_most=1), Linear(["p0", "p1"], at_least=1)]
    X = allowed_region(space, pair).draw(400, rng)
    np.testing.assert_allclose(X[:, 0] + X[:, 1], 1, atol=1e-11)
    assert stats.kstest(X[:, 0], "uniform").statistic < 0.12
    assert (allowed_region(space, Linear(space.names, equals=3)).draw(5, rng) == 1).all()


def test_a_logarithmic_part_covers_its_decades(rng):
    bounds = {"catalyst": Real(1e-5, 0.1, log=True), "a": (0, 1), "b": (0, 1)}
    region = allowed_region(Space(bounds), Linear(list(bounds), equals=1))
    X = values(region, region.draw(400, rng))
    np.testing.assert_allclose(X.sum(axis=1), 1, atol=1e-12)
    assert np.histogram(np.log10(X[:, 0]), [-5, -4, -3, -2, -1])[0].min() > 30


def test_random_grids_agree_with_brute_force(rng):
    kinds = [Integer(0, 4), Real(0, 1.5, step=0.5), Ordinal([0, 1, 2.5, 7]), Integer(-2, 2)]
    kinds += [Integer(1, 4, log=True), Real(2, 2), Integer(-3, 3, step=2), Ordinal([0])]
    empty = 0
    for _ in range(40):
        bounds = {name: kinds[rng.integers(len(kinds))] for name in "abcd"}
        weights = [dict(zip("abcd", row, strict=True)) for row in rng.choice([-1, 1, 2, 3], (2, 4))]
        declared = [
            Linear(weights[0], equals=rng.integers(12)),
            Linear(weights[1], at_most=rng.integers(12)),
            AtMost(rng.integers(1, 4), list("abc")),
        ]
        grid = product(*(map(v.value, range(v.cells)) for v in bounds.values()))
        points = [dict(zip(bounds, row, strict=True)) for row in grid]
        expected = {(*x.values(),) for x in points if all(holds(c, x) for c in declared)}
        if not expected:
            empty += 1
            with pytest.raises(ValueError, match="leave no point"):
                allowed_region(Space(bounds), declared)
            continue
        region = allowed_region(Space(bounds), declared)
        assert sorted(map(region.values, region.listed)) == sorted(expected)
        U = region.feasible.settle(rng.random((30, 4)))
        kept = region.feasible.holds(U)
        assert kept.tolist() == [region.values(u) in expected for u in U]
        assert region.keeps(U).tolist() == kept.tolist()
        assert {*map(region.values, region.feasible.solve(rng.random((1, 4))))} & expected
    assert 5 < empty < 35


TEN = list(parts(10, None))
PRICES = dict(zip(TEN, [3, 7, 11, 13, 17, 19, 23, 29, 31, 37], strict=True))
HARD = {
    "steps": (parts(10, Real(0, 1, step=0.01)), [Linear(TEN, equals=1)]),
    "unlike steps": (
        {name: Real(0, 60, step=[10, 0.1, 3, 2.5][k % 4]) for k, name in enumerate(TEN)},
        [Linear(TEN, equals=100)],
    ),
    "steps and reals": (
        {name: Real(0, 50, step=None if k < 2 else 5) for k, name in enumerate(TEN)},
        [Linear(TEN, equals=100), Linear(PRICES, at_most=1200), AtMost(4, TEN)],
    ),
    "two equalities": (
        parts(10, Integer(0, 30)),
        [Linear(TEN, equals=60), Linear(PRICES, equals=1000)],
    ),
    "few supports": (
        {name: Real(0, 0.5 if k < 3 else 0.02) for k, name in enumerate(TEN)},
        [Linear(TEN, equals=1), AtMost(3, TEN)],
    ),
    "signs": (
        parts(10, Real(-1, 2)),
        [Linear(TEN, equals=0.3), AtMost(2, TEN[:6]), AtMost(2, TEN[4:])],
    ),
    "counts alone": (parts(10, Real(0, 5)) | {"kind": Categorical([1, 2])}, [AtMost(2, TEN)]),
}


@pytest.mark.parametrize("name", HARD)
def test_draws_keep_everything_together(rng, name):
    bounds, declared = HARD[name]
    region = allowed_region(Space(bounds), declared)
    X = values(region, region.draw(200, rng))
    assert len(np.unique(X, axis=0)) > 25
    assert (X.std(axis=0) > 0).sum() >= 8
    for row in X:
        x = dict(zip(bounds, row, strict=True))
        assert all(holds(constraint, x) for constraint in declared)
        for name in TEN:
            assert bounds[name].low <= x[name] <= bounds[name].high
            if step := bounds[name].step:
                assert x[name] == round(round(x[name] / step) * step, 2)


@pytest.mark.parametrize(
    ("variable", "declared", "message"),
    [
        (Real(0, 30), [Linear(list("abc"), equals=100)], r"a \+ b \+ c = 100 .* from 0 to 90"),
        (Real(0, 0.3333333), [Linear(list("abc"), equals=1)], "bounds"),
        (Real(0, 90, step=30), [Linear(list("abc"), equals=100)], "steps"),
        (Real(1, 2), [AtMost(2, list("abc"))], "at most 2 of a, b, c not zero cannot"),
        (
            Real(0, 40),
            [Linear(["a"], at_least=1), Linear(list("abc"), equals=100), AtMost(2, list("abc"))],
            r"together.*bounds: a \+ b \+ c = 100; at most 2",
        ),
        (
            Real(0, 1),
            [
                Linear(["a", "b"], at_least=1.5),
                Linear(["c"], at_most=1),
                Linear(["a"], at_most=0.2),
            ],
            r": a \+ b >= 1.5; a <= 0.2$",
        ),
        (Real(0, 1), [Linear(["a", "z"], equals=1)], "names 'z', but the variables are"),
        (Categorical([1, 2]), [Linear(["a"], equals=1)], "which is a Categorical"),
        (Real(0, 1), [LinearConstraint([1, 1], 0, 1)], "2 columns, but there are 3"),
        (Real(0, 1), ["a + b < 1"], "must be a function, a Linear"),
    ],
)
def test_what_cannot_hold_is_named(variable, declared, message):
    with pytest.raises(ValueError, match=message):
        allowed_region(Space(dict.fromkeys("abc", variable)), declared)


def test_scipys_constraint_is_read_row_by_row():
    A = csr_array([[1.0, 1, 1], [1, 0, -2], [0, 1, 0]])
    given = LinearConstraint(A, [1, -np.inf, -np.inf], [1, 0, np.inf])
    declared = allowed_region(Space([(0, 1)] * 3), given).declared
    assert list(map(str, declared)) == ["x0 + x1 + x2 = 1", "x0 - 2 x2 <= 0"]


@pytest.mark.parametrize(
    ("step", "limit", "told", "kept"),
    [
        (None, "equals", (33, 33, 33), True),
        (None, "equals", (33.41, 33.28, 33.45), True),
        (None, "equals", (30, 30, 37), False),
        (None, "at_most", (33.4, 33.4, 33.3), True),
        (None, "at_most", (33.41, 33.28, 33.45), False),
        (1, "equals", (33, 33, 33), False),
        (1, "equals", (33.3, 33.3, 33.3), True),
    ],
)
def test_told_points_keep_a_sum_to_a_labs_rounding(step, limit, told, kept):
    space = Space(parts(3, Real(0, 100, step=step)))
    region = allowed_region(space, Linear(space.names, **{limit: 100}))
    assert region.keeps(space.encode_many([told])).tolist() == [kept]


@pytest.mark.parametrize(
    ("variable", "told", "seen", "same", "other"),
    [
        (Real(20, 90), [31.2345678, 44.87654321, 35, 70, 55], False, 56.9, 58),
        (Real(20, 90), [41, 53, 62, *[50] * 12], True, 50.4, 50.6),
        (Real(1e-4, 10, log=True), [0.0023, 7.1, 0.45], True, 0.454, 0.456),
        (Integer(0, 1000), [120, 730, 40], True, 44, 46),
        (Real(0, 1), [0.1, 0.5, 0.2], False, 0.22, 0.23),
    ],
)
def test_a_labs_rounding_is_read_from_its_numbers(variable, told, seen, same, other):
    space = Space([variable])
    rounding = Rounding(space, variable.encode_many(told)[:, None], seen)
    keys = rounding.keys(variable.encode_many([told[-1], same, other])[:, None])
    assert keys[0] == keys[1] != keys[2]


def test_bounds_and_unrounded_numbers_show_no_rounding():
    space = Space([(0, 1), (0, 1)])
    assert not Rounding(space, np.array([[0.0, 1.0], [1.0, 1.0]]), seen=False)
    assert not Rounding(space, np.array([[0.5, 0.2], [0.123456789, 0.987654321]]), seen=False)
