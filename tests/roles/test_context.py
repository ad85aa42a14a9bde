import pickle

import numpy as np
import pytest

import ehvi

SPACE = {"temp": (20, 90), "time": (1, 10), "hum": (10, 90)}


def bake(x):
    """The best temperature is 30 + humidity / 2, whatever the trade-off in time."""
    miss = ((x["temp"] - 30 - x["hum"] / 2) / 20) ** 2
    return [miss + x["time"] / 10, miss + 1 / x["time"]]


def diary(rng, n=30):
    rows = rng.uniform([20, 1, 10], [90, 10, 90], (n, 3))
    return [dict(zip(SPACE, row, strict=True)) for row in rows.tolist()]


def told(rng, space=SPACE, **options):
    opt = ehvi.Optimizer(space, **options)
    opt.tell(X := diary(rng), [bake(x) for x in X])
    return opt


@pytest.mark.parametrize("hum", [20, 47, 80])
def test_suggestions_follow_the_context(rng, hum):
    X = told(rng, context=["hum"]).ask(4, given={"hum": hum})
    assert [x["hum"] for x in X] == [hum] * 4
    assert max(abs(x["temp"] - 30 - hum / 2) for x in X) < 3


@pytest.mark.filterwarnings("ignore:x lies outside")
@pytest.mark.parametrize(("offset", "unit"), [(0, 1), (1000, 1), (-47, 1), (0, 1e-6)])
def test_a_fixed_value_uses_the_rows_at_other_values(rng, offset, unit):
    today = (47 + offset) * unit
    opt, X = ehvi.Optimizer(SPACE | {"hum": ehvi.Real(today, today)}), diary(rng)
    opt.tell([x | {"hum": (x["hum"] + offset) * unit} for x in X], [bake(x) for x in X])
    assert np.median([abs(x["temp"] - 53.5) for x in opt.ask(4)]) < 3


@pytest.mark.filterwarnings("ignore:the campaign in")
def test_a_fixed_value_that_changes_each_day_advances(store):
    recipes = []
    for hum in (47, 30, 62, 55, 41):
        with ehvi.Optimizer(SPACE | {"hum": ehvi.Real(hum, hum)}, store=store) as opt:
            opt.tell(X := opt.ask(4), [bake(x) for x in X])
        recipes += [(x["temp"], x["time"]) for x in X]
    assert len(set(recipes)) == 20
    assert np.median([abs(x["temp"] - 50.5) for x in X]) < 5


def test_the_front_is_estimated_at_a_context(rng, store):
    opt = told(rng, context=["hum"], store=store)
    assert opt.result().scope == {"hum": opt.result().X[-1]["hum"]}
    for result in (opt.result({"hum": 25}), ehvi.load(store).at({"hum": 25})):
        result = pickle.loads(pickle.dumps(result))
        assert result.scope == {"hum": 25}
        assert {x["hum"] for x in result.pareto_X} == {25}
        np.testing.assert_allclose(result.pareto_Y, [bake(x) for x in result.pareto_X], atol=0.15)
        assert {x["hum"] for x in result.predicted_front(3).X} == {25}


def test_a_day_that_shifts_all_readings(rng):
    def truth(x, day):
        return (
            np.array([10 * (x["a"] - 0.2) ** 2 + x["b"], 10 * (x["a"] - 0.8) ** 2 + x["b"]]) + day
        )

    shifts, space = rng.normal(0, 2.5, 8), {"a": (0, 1), "b": (0, 1)}
    opt = ehvi.Optimizer(space | {"day": ehvi.Categorical(range(8))}, context="day")
    for day, shift in enumerate(shifts):
        opt.tell(X := opt.ask(4, given={"day": day}), [truth(x, shift) for x in X])
    result = opt.result()
    errors = result.pareto_Y - [truth(x, shifts[-1]) for x in result.pareto_X]
    assert len(errors) > 8
    assert np.sqrt(np.mean(errors**2)) < 0.5


def test_the_context_as_measured_answers_the_point(rng):
    opt = ehvi.Optimizer(SPACE, context=["hum"])
    x = opt.ask(given={"hum": 47})
    opt.tell(x | {"hum": 51.3}, [1, 2])
    assert (opt.pending, opt.result().X) == ([], [x | {"hum": 51.3}])


def test_a_context_outside_its_range_is_said_and_counts():
    opt = ehvi.Optimizer(SPACE, context=["hum"])
    with pytest.warns(UserWarning, match="hum = 95.0 is outside"):
        x = opt.ask(given={"hum": 95})
    opt.tell(x, [1, 2])
    assert opt.result().pareto_X == [x]


def test_optimize_takes_a_dict_or_a_function():
    days = iter(range(20, 90))
    varied = ehvi.optimize(bake, SPACE, 10, context=["hum"], given=lambda: {"hum": next(days)})
    assert len({x["hum"] for x in varied.X}) == 10
    assert {x["hum"] for x in ehvi.optimize(bake, SPACE, 10, given={"hum": 40}).X} == {40}


@pytest.mark.parametrize("step", [None, 0.05])
def test_a_held_part_of_a_mixture(step):
    space = {name: ehvi.Real(0, 1, step=step) for name in "abc"}
    opt = ehvi.Optimizer(space, known_constraints=ehvi.Linear([*"abc"], equals=1))
    for _ in range(3):
        X = opt.ask(4, given={"a": 0.3})
        assert [(x["a"], round(x["b"] + x["c"], 9)) for x in X] == [(0.3, 0.7)] * 4
        opt.tell(X, [[x["b"] ** 2, x["c"] ** 2] for x in X])
    assert len({x["a"] for x in opt.ask(4)}) > 1


def test_any_kind_of_variable_can_be_held():
    space = {
        "n": ehvi.Integer(1, 9),
        "size": ehvi.Ordinal([1, 2, 5]),
        "rate": ehvi.Real(0.01, 1, log=True),
        "gas": ehvi.Categorical(["air", None, 1]),
        "free": (0, 1),
    }
    given, opt = {"n": 4, "size": 5, "rate": 0.03, "gas": None}, ehvi.Optimizer(space, n_initial=3)
    for _ in range(6):
        x = opt.ask(given=given)
        assert repr({name: x[name] for name in given}) == repr(given)
        opt.tell(x, [x["free"], 1 - x["free"] ** 2])
    assert (
        ehvi.Optimizer([(0, 1), (0, 1)], context=[1]).ask(2, given={1: 0.25})[:, 1].tolist()
        == [0.25] * 2
    )


def test_candidates_need_no_column_for_the_context(rng):
    recipes = [{"temp": t, "time": s} for t in range(20, 91, 5) for s in (1, 3, 9)]
    opt = told(rng, context=["hum"], candidates=recipes)
    assert [(x["temp"], x["hum"]) for x in opt.ask(2, given={"hum": 50})] == [(55, 50)] * 2


@pytest.mark.parametrize(
    ("options", "asked", "message"),
    [
        ({"context": ["hum"]}, {}, "hum is context"),
        ({}, {"given": {"humidity": 4}}, "given has 'humidity', but the variables are"),
        ({}, {"given": {"temp": 600}}, "temp = 600, which is outside"),
        ({}, {"given": {"temp": "hot"}}, "given temp"),
        ({}, {"given": [47]}, "given must be a dict"),
        ({}, {"same": ["tmp"]}, "same has 'tmp'"),
        ({}, {"same": {"temp": 0}}, "at least 1"),
        ({}, {"same": ["temp"], "given": {"temp": 30}}, "same cannot have temp"),
        (
            {"known_constraints": ehvi.Linear(["temp", "time"], at_most=60)},
            {"given": {"temp": 70}},
            r"temp = 70.0 leaves no point: temp \+ time <= 60 cannot hold",
        ),
        (
            {"candidates": [{"temp": 30, "time": 2, "hum": 40}]},
            {"given": {"temp": 70}},
            "no allowed candidate",
        ),
    ],
)
def test_refusals_leave_nothing_pending(options, asked, message):
    opt = ehvi.Optimizer(SPACE, **options)
    with pytest.raises(ValueError, match=message):
        opt.ask(2, **asked)
    assert opt.pending == []


def test_a_point_left_pending_waits_for_its_own_context(store):
    with ehvi.Optimizer(SPACE, context=["hum"], store=store) as opt:
        left = opt.ask(given={"hum": 47})
    with ehvi.Optimizer(SPACE, context=["hum"], store=store) as opt:
        assert opt.ask(given={"hum": 60})["hum"] == 60
        assert opt.ask(given={"hum": 47}) == left
