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


def priced(t, cost, **options):
    """Six rows, of which the latest has t = 9."""
    objectives = ["a", ehvi.Objective("cost", known=cost)]
    opt = ehvi.Optimizer(
        {"x": ehvi.Real(0, 1, step=0.25), "t": t}, objectives=objectives, **options
    )
    for x, t in [(0.1, 8), (0.9, 0), (0.5, 5), (0.7, 1), (0.3, 2), (0.2, 9)]:
        opt.tell({"x": x, "t": t}, {"a": 1 - x + t / 100})
    return opt


@pytest.mark.parametrize(
    ("t", "today"),
    [(ehvi.Real(0, 10, step=5), 2.4), (ehvi.Real(0, 10), 14), (ehvi.Integer(0, 10, step=5), 13)],
)
def test_a_known_objective_is_that_of_the_point_off_its_steps_or_bounds(t, today):
    result = priced(t, lambda p: p["x"] * (1 + p["t"]), context=["t"]).result({"t": today})
    assert len(result.pareto_X) > 2
    assert result.pareto_Y[:, 1] == pytest.approx([p["x"] * (1 + today) for p in result.pareto_X])


@pytest.mark.parametrize("context", [["t"], None])
def test_the_search_prices_a_given_value_between_steps(context):
    """Only x <= 0.5 keeps the limit at t = 2.4, but every x does at the nearest step."""
    limit = ehvi.Limit("cost", at_most=1.3)
    t, options = ehvi.Real(0, 10, step=5), {"constraints": [limit], "n_initial": 4}
    opt = priced(t, lambda p: p["x"] * p["t"], context=context, **options)
    assert opt.ask(given={"t": 2.4})["x"] <= 0.5


def test_a_loaded_front_keeps_the_constraints_at_its_context(store):
    rule = ehvi.Linear({"x": 10, "t": 1}, at_most=12)
    with priced((0, 10), lambda p: p["x"], context=["t"], known_constraints=rule, store=store):
        assert sorted(p["x"] for p in ehvi.load(store).pareto_X) == [0.1, 0.2, 0.3]


def test_a_loaded_front_estimates_a_known_objective_at_its_context(store, rng):
    objectives = ["a", ehvi.Objective("cost", known=lambda p: p["x"] * (1 + 10 * p["t"]))]
    space = {"x": (0, 1), "t": (0, 1)}
    with ehvi.Optimizer(space, objectives=objectives, context=["t"], store=store) as opt:
        for x, t in [*rng.random((25, 2)), (0.5, 0.9)]:
            opt.tell({"x": x, "t": t}, {"a": 1 - x})
    result = ehvi.load(store)
    assert result.pareto_Y[:, 1] == pytest.approx([10 * p["x"] for p in result.pareto_X], abs=0.5)


def test_a_part_that_is_held_at_zero_is_not_counted():
    space = dict.fromkeys("abc", ehvi.Integer(0, 48))
    rows = [(0, 0, 5), (0, 3, 2), (0, 7, 5), (4, 0, 0)]
    candidates = [dict(zip("abc", row, strict=True)) for row in rows]
    opt = ehvi.Optimizer(space, candidates=candidates, known_constraints=ehvi.AtMost(2, [*"abc"]))
    assert sorted(tuple(x.values()) for x in opt.ask(3, given={"a": 0})) == rows[:3]
