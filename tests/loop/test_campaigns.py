import numpy as np
import pytest

import ehvi
from tests.loop.problems import BEST, BOUNDS, REF, Counted, bowls, least_distance


def test_named_variables_are_plain_values():
    space = {
        "rate": ehvi.Real(1e-5, 1, log=True),
        "depth": ehvi.Integer(1, 1000, log=True),
        "kind": ehvi.Categorical(["a", None, True, 1]),
        "share": (0, 1),
    }

    def f(x):
        assert [type(x[name]) for name in ("rate", "depth", "share")] == [float, int, float]
        miss = (
            (np.log10(x["rate"]) + 3) ** 2 + np.log10(x["depth"] / 7) ** 2 + (x["kind"] is not True)
        )
        return {"error": miss + x["share"], "score": x["share"] - miss}

    result = ehvi.optimize(f, space, 45, [2, -1], [False, True], on_error="raise")
    assert result.objectives == ["error", "score"]
    assert all(x["kind"] is True for x in result.pareto_X)
    assert np.median([x["rate"] for x in result.pareto_X]) == pytest.approx(1e-3, rel=0.5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ehvi.Real(0, 1, log=True), "positive low"),
        (lambda: ehvi.Integer(0.5, 3), "not a whole number"),
        (lambda: ehvi.Integer(3, 1), "must not be above"),
        (lambda: ehvi.Categorical([]), "empty"),
        (lambda: ehvi.Categorical("ab"), "must be a list"),
        (lambda: ehvi.Categorical(["a", "a"]), "twice"),
        (
            lambda: ehvi.Optimizer({"k": ehvi.Categorical([1])}).tell({"k": 2}, 0),
            "k: 2 is not among",
        ),
        (lambda: ehvi.Optimizer({"k": (0, 1)}).tell({"j": 1}, 0), r"keys \['k'\]"),
        (lambda: ehvi.Optimizer([(0, 1)]).tell([0], ([1, 2], [0])), "declare them"),
    ],
)
def test_bad_variables_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("search", ["gradient", "cma"])
def test_a_small_space_is_used_up_without_repeats(search):
    space = {
        "a": ehvi.Integer(1, 3, log=True),
        "b": ehvi.Integer(0, 1),
        "c": ehvi.Categorical([0, 1]),
    }
    with pytest.warns(UserWarning, match="after 12 of 30 evaluations: the space is used up"):
        result = ehvi.optimize(
            lambda x: [x["a"] + x["c"], x["b"] - x["a"]], space, 30, search=search
        )
    assert len({tuple(x.values()) for x in result.X}) == 12
    assert result.stop_reason == "exhausted"
    opt = ehvi.Optimizer(space)
    assert len(opt.ask(20)) == 12
    with pytest.raises(ehvi.SpaceExhausted):
        opt.ask()


def test_integers_are_scored_at_the_rounded_point():
    def f(x):
        miss = ((x[1:] - [1, 2, 3, 2, 1, 3, 2]) ** 2).sum()
        return [x[0] + miss, 1 - x[0] + miss]

    result = ehvi.optimize(f, [(0, 1)] + [ehvi.Integer(1, 3)] * 7, 60, [3, 3])
    assert result.hypervolume > 8.35  # of 8.5; one wrong integer gives at most 3.5


def test_measured_constraints_from_a_start_with_nothing_feasible():
    def f(x):
        return bowls(x), [(x[0] - 0.5) ** 2 + (x[1] - 0.5) ** 2 - 0.15**2]

    result = ehvi.optimize(f, BOUNDS, 35, REF, constraints=1)
    assert not result.feasible[:6].any()
    np.testing.assert_array_equal(result.feasible, result.C[:, 0] <= 0)
    assert len(result.pareto_X) > 8
    assert result.feasible[result.on_front].all()
    assert result.hypervolume == pytest.approx(ehvi.hypervolume(result.Y[result.feasible], REF))


def test_each_form_of_result_means_the_same():
    opt = ehvi.Optimizer([(0, 1)], objectives=["a", "b"], constraints=["c"])
    for y in ([1, 2, 3], ([1, 2], [3]), ([1, 2], 3), {"c": 3, "b": 2, "a": 1, "note": "x"}):
        opt.tell(0.5, y)
    assert (opt.result().Y.tolist(), opt.result().C.tolist()) == ([[1, 2]] * 4, [[3]] * 4)
    with pytest.raises(ValueError, match=r"lacks \['c'\]"):
        opt.tell(0.5, {"a": 1, "b": 2})


@pytest.mark.parametrize("search", ["gradient", "cma"])
@pytest.mark.parametrize("known", [lambda x: x[1] >= 0.3, lambda x: [0.3 - x[1], -1]])
def test_known_constraints_are_never_broken(known, search):
    X = ehvi.optimize(bowls, BOUNDS, 14, REF, known_constraints=known, search=search).X
    assert 0.3 <= X[:, 1].min() < 0.32


def test_impossible_known_constraints_say_so():
    with pytest.raises(ehvi.SpaceExhausted, match="known_constraints"):
        ehvi.Optimizer([(0, 1)], known_constraints=lambda x: False).ask()


@pytest.mark.parametrize("how", ["raise", "nan"])
def test_the_search_leaves_a_corner_that_fails(how):
    def f(x):
        if x[0] > 0.6 and x[1] > -0.5:
            return [1 / 0] if how == "raise" else [np.nan, 1]
        return bowls(x)

    result = ehvi.optimize(f, BOUNDS, 50, REF)
    failed = np.array(result.status) == "failed"
    assert len(result) == 50
    assert failed.any()
    assert failed[25:].mean() < 0.4
    assert np.isnan(result.Y[failed]).all()
    assert least_distance(result.X) > 0
    expected = "ZeroDivisionError: division by zero" if how == "raise" else "returned [nan, 1]"
    assert set(result.messages) == {"", expected}
    assert result.hypervolume > 0.92 * BEST


@pytest.mark.parametrize(
    ("budget", "options", "calls"), [(50, {}, 8), (3, {}, 3), (50, {"on_error": "raise"}, 1)]
)
def test_a_bug_in_f_surfaces_with_its_traceback(budget, options, calls):
    def buggy(x):
        return x.missing

    with pytest.raises(AttributeError) as caught:
        ehvi.optimize(f := Counted(buggy), BOUNDS, budget, **options)
    assert caught.traceback[-1].name == "buggy"
    assert len(f.calls) == calls


def test_a_function_that_returns_nothing_is_a_bug():
    with pytest.raises(ValueError, match="f returned None"):
        ehvi.optimize(lambda x: None, BOUNDS)


def test_a_noisy_front_comes_from_the_models(rng):
    result = ehvi.optimize(lambda x: bowls(x) + rng.normal(0, 0.2, 2), BOUNDS, 50, REF, noisy=True)
    truth = np.array([bowls(x) for x in result.X])
    raw_error = np.abs(result.Y - truth).mean()
    assert np.abs(result.pareto_Y - truth[result.on_front]).mean() < 0.6 * raw_error
    assert ehvi.hypervolume(truth[result.on_front], REF) > 0.95 * BEST


def test_pending_points_repel_and_come_back_in_any_order():
    opt = ehvi.Optimizer(BOUNDS, REF)
    for size in (8, 4, 4):
        X = np.vstack([opt.ask(size - 1), opt.ask()])
        assert least_distance(X) > 0.03
        for x in X[::-1].round(4):
            opt.tell(x, bowls(x))
        assert not len(opt.pending)
    assert opt.result().hypervolume > 0.95 * BEST


def test_the_frame_has_a_row_for_each_evaluation():
    space = {"status": ehvi.Categorical(["new", "old"]), "n": ehvi.Integer(0, 9)}
    opt = ehvi.Optimizer(space, objectives=["a", "b"], constraints=["c"])
    points = [{"status": "new", "n": n} for n in range(4)]
    opt.tell(points, [[1, 1, 0], [2, 2, 0], [0, 0, 1], OSError("no licence")])
    frame = opt.result().to_frame()
    assert " ".join(frame) == "status n a b c status_ feasible on_front message"
    assert frame.status_.tolist() == ["ok", "ok", "ok", "failed"]
    assert frame.on_front.tolist() == [True, False, False, False]
    assert frame.message[3] == "OSError: no licence"


def test_a_few_candidates_in_a_vast_grid(rng):
    stock = rng.integers(0, 30, (300, 5))
    grid = [ehvi.Integer(0, 29)] * 5
    result = ehvi.optimize(lambda x: bowls(x / 30), grid, 10, candidates=stock, n_initial=6)
    assert len({(*x,) for x in result.X} & {(*x,) for x in stock}) == 10
