import json
import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from ehvi.problem.constraints import AtMost, Linear
from ehvi.problem.space import Space
from ehvi.problem.variables import Categorical, Integer, Ordinal, Real

GRIDS = [
    (Real(0, 1, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0]),
    (Real(-0.3, 0.35, step=0.15), [-0.3, -0.15, 0.0, 0.15, 0.3]),
    (Real(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
    (Real(1e-9, 4e-9, step=1e-9), [1e-9, 2e-9, 3e-9, 4e-9]),
    (Real(0.1, 2, True, 0.5), [0.1, 0.6, 1.1, 1.6]),
    (Real(7, 7), [7.0]),
    (Real(7, 7, True, 2), [7.0]),
    (Integer(0, 0), [0]),
    (Integer(3, 3, True), [3]),
    (Integer(0, 35, step=10), [0, 10, 20, 30]),
    (Integer(1, 9, True, 4), [1, 5, 9]),
    (Integer(2**60, 2**60 + 2), [2**60, 2**60 + 1, 2**60 + 2]),
    (Ordinal([0.153, 0.057, 0.1]), [0.057, 0.1, 0.153]),
    (Ordinal([0, 1, 10, 100]), [0, 1, 10, 100]),
    (Ordinal([4]), [4]),
    (Categorical(["a", None, 1, True], retired=[None, "old"]), ["a", 1, True]),
]


@pytest.mark.parametrize(("variable", "expected"), GRIDS)
def test_a_grid_gives_exactly_its_values(variable, expected):
    space, U = Space({"v": variable}), np.linspace(0, 1, 401)[:, None]
    assert repr([space.decode(u)[0] for u in space.crossed(U[:1], [0], 99)]) == repr(expected)
    assert space.size == len(expected)
    places = space.encode_many([(v,) for v in expected])
    np.testing.assert_array_equal(places, [space.encode((v,)) for v in expected])
    for valid in (space.snap(U), space.spread(U)):
        assert space.contains(valid).all()
        np.testing.assert_allclose(np.unique(valid), places[:, 0], rtol=1e-14)
        assert repr([space.decode(u)[0] for u in np.unique(valid, axis=0)]) == repr(expected)


@pytest.mark.parametrize(
    "declared",
    [
        *(variable for variable, _ in GRIDS),
        Categorical([1, None], {None: [1, 2], 1: [3, 4], "x": [5, 6]}, ["x"]),
        Linear({0: 1, 2: -0.5}, at_least=0, at_most=3),
        Linear(["a", "b"], equals=1),
        AtMost(2, ["a", "b", "c"]),
    ],
)
def test_declarations_survive_json_and_pickle(declared):
    assert type(declared)(**json.loads(json.dumps(asdict(declared)))) == declared
    assert hash(pickle.loads(pickle.dumps(declared))) == hash(declared)


@pytest.mark.parametrize(
    ("variable", "inside", "outside"),
    [
        (Real(20, 93, step=5), [20, 55.5, 93], [19, 94]),
        (Real(1, 100, True), [1, 100], [0.5, 101]),
        (Integer(0, 100, step=10), [0, 55], [-1, 101]),
        (Ordinal([1, 10, 100]), [1, 5, 100], [-3, 0.9, 101]),
        (Real(50, 50), [50], [-20, 50.01, 1e4]),
        (Real(0, 0), [0], [-1e-3, 1, 2]),
    ],
)
def test_told_values_keep_their_order_and_their_numbers(variable, inside, outside):
    space, values = Space([variable]), sorted(inside + outside)
    U = space.encode_many([space.parse([v]) for v in values])
    assert (np.diff(U[:, 0]) > 0).all()
    assert space.contains(U).tolist() == [v in inside for v in values]
    np.testing.assert_allclose(variable.numbers(U[:, 0]), values, atol=1e-9)


def test_other_values_of_a_fixed_variable_stay_near():
    assert np.abs(Real(1e-3, 1e-3).encode_many([-1e9, 0, 1e9]) - 0.5).max() <= 0.5


def test_levels_are_placed_by_value_or_by_logarithm_and_drawn_evenly(rng):
    assert np.diff(Ordinal([1, 10, 100, 1000]).encode_many([1, 10, 100, 1000])) == pytest.approx(
        0.25
    )
    uneven = Ordinal([-10, 0, 1, 20])
    assert np.diff(uneven.encode_many(uneven.levels)) == pytest.approx([0.25, 0.025, 0.475])
    counts = np.unique(uneven.spread(rng.random(4000)), return_counts=True)[1]
    assert counts == pytest.approx(1000, rel=0.1)


@pytest.mark.parametrize("high", [2**53, 2**64 - 1])
def test_seeds_are_integers_too(rng, high):
    space = Space({"seed": Integer(0, high)})
    seeds = [space.decode(u)[0] for u in space.snap(np.append(rng.random(50), [0, 1])[:, None])]
    assert all(type(seed) is int and 0 <= seed <= high for seed in seeds)
    assert len(set(seeds)) == 52
    assert space.contains(space.encode_many([(seed,) for seed in seeds])).all()


def test_descriptors_go_by_label():
    frame = pd.DataFrame({"p": [1, 2, 3], "q": [4, 5, 6]}, index=["c", "b", "a"])
    space = Space({"s": Categorical(["a", "b"], frame), "t": Categorical(["x", "y"], [1, 2])})
    assert [rows.tolist() for rows in space.descriptors] == [[[3, 6], [2, 5]], [[1], [2]]]


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: Real(0, 1, step=0), "step must be positive"),
        (lambda: Real(0, 1, step=2), "more than the range"),
        (lambda: Integer(0, 9, step=0.5), "not a whole number"),
        (lambda: Ordinal([1, 2, 1.0]), "twice"),
        (lambda: Ordinal(["low", "high"]), "Categorical"),
        (lambda: Categorical(["a"], retired=["a"]), "every choice is retired"),
        (lambda: Categorical(["a", "b"], retired="a"), "retired must be a list"),
        (lambda: Categorical(["a", "b"], {"a": [1]}), r"nothing for \['b'\]"),
        (lambda: Categorical(["a", "b"], {"a": [1], "b": [1, 2]}), "2 numbers for 'b'"),
        (lambda: Categorical(["a", "b"], {"a": [1], "b": [np.nan]}), "of 'b': nan is not"),
        (lambda: Categorical(["a"]).check("b"), "is not among.*retired="),
        (lambda: Space([Integer(0, 2**60)]), "needs a name"),
        (lambda: Linear({"a": 1}), "needs either"),
        (lambda: Linear({"a": 1}, equals=1, at_most=2), "needs either"),
        (lambda: Linear({"a": 1}, at_least=3, at_most=2), "above at_most"),
        (lambda: Linear([1, 1], equals=1), "a dict by variable"),
        (lambda: Linear({"a": np.nan}, equals=1), "not a finite number"),
        (lambda: AtMost(1, ["a", "a"]), "'a' twice"),
        (lambda: AtMost(-1, ["a"]), "at least 0"),
    ],
)
def test_slips_are_named(declare, message):
    with pytest.raises(ValueError, match=message):
        declare()


def test_a_log_scale_may_span_all_floats():
    variable = Real(1e-300, 1e300, log=True)
    assert variable.encode(1e150) == pytest.approx(0.75)
    assert np.log10(variable.decode(0.25)) == pytest.approx(-150)
