import numpy as np
import pytest

import ehvi
from tests.roles.test_tasks import BEST, BOX, points, wells

SPACE = BOX | {"mesh": ehvi.Fidelity({"coarse": 6, "fine": 60})}


def solve(x):
    """The coarse mesh flatters both results."""
    return wells(x, 0.01) - 0.3 if x["mesh"] == "coarse" else wells(x)


def cost(result):
    return sum({"coarse": 0.1, "medium": 0.3, "fine": 1}[x["mesh"]] for x in result.X)


@pytest.mark.filterwarnings("error")
def test_a_cheap_level_helps_and_never_makes_the_front():
    result = ehvi.optimize(solve, SPACE, 12, [0.5, 0.5])
    assert {x["mesh"] for x in result.pareto_X} == {"fine"}
    assert result.scope == {"mesh": "fine"}
    assert 11 < cost(result) == pytest.approx(result.cost)
    front = [wells(dict(zip(BOX, u, strict=True))) for u in np.linspace(*BEST, 200)]
    assert result.hypervolume > 0.85 * ehvi.hypervolume(front, [0.5, 0.5])


@pytest.mark.parametrize(("budget", "workers"), [(1, 1), (2.55, 1), (6, 3), (7.3, 1)])
def test_the_budget_is_never_passed(budget, workers):
    result = ehvi.optimize(solve, SPACE, budget, n_workers=workers)
    assert budget - 1 < cost(result) <= budget + 1e-9
    assert len(result.pareto_X)


def test_three_levels_resume_from_a_store(store):
    space = BOX | {"mesh": ehvi.Fidelity({"fine": 1, "coarse": 0.1, "medium": 0.3})}
    first = ehvi.optimize(solve, space, 7, store=store)
    result = ehvi.optimize(solve, space, 10, store=store)
    assert result.X[: len(first)] == first.X
    assert {x["mesh"] for x in result.X} == {"coarse", "medium", "fine"}
    assert 9 < ehvi.load(store).cost <= 10 + 1e-9


def test_a_level_may_lack_results():
    def f(x):
        y = dict(zip("pq", solve(x), strict=True))
        return y | {"heat": x["b"] - 0.9} if x["mesh"] == "fine" else {"p": y["p"]}

    result = ehvi.optimize(
        f, SPACE, 8, objectives=["p", "q"], constraints=["heat"], on_error="raise"
    )
    statuses = {(x["mesh"], status) for x, status in zip(result.X, result.status, strict=True)}
    assert statuses == {("coarse", "partial"), ("fine", "ok")}


@pytest.mark.parametrize("junk", ["noise", "failure"])
def test_a_useless_level_is_given_up(rng, junk):
    def f(x):
        failed = junk == "failure" and rng.random() < 0.4
        return wells(x) if x["mesh"] == "fine" else None if failed else rng.random(2)

    result = ehvi.optimize(f, SPACE, 14)
    assert sum(x["mesh"] == "fine" for x in result.X) >= 11


def test_a_level_can_be_held(rng):
    opt = ehvi.Optimizer(SPACE, candidates=points(rng, 50))
    for mesh in ("fine", "coarse", "fine", "coarse"):
        opt.tell(X := opt.ask(5, given={"mesh": mesh}), [solve(x) for x in X])
        assert [x["mesh"] for x in X] == [mesh] * 5


def test_levels_with_a_mixture_noise_batches_and_context(rng):
    opt = ehvi.Optimizer(
        SPACE, known_constraints=ehvi.Linear([*"abc"], equals=1), context=["d"], noisy=True
    )
    for d in rng.random(6):
        X = opt.ask(5, given={"d": d})
        opt.tell(X, [solve(x) + rng.normal(0, 0.01, 2) for x in X])
        assert [(round(x["a"] + x["b"] + x["c"], 9), x["d"]) for x in X] == [(1, d)] * 5
    assert {(x["mesh"], x["d"]) for x in opt.result().pareto_X} == {("fine", d)}
