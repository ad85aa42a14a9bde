"""`optimize` with values that are given, and with a budget that counts cost."""

import pytest

import ehvi

MESH = {"x": (0, 1), "mesh": ehvi.Fidelity({"coarse": 3, "fine": 10})}


def f(x):
    shift = 0.1 * (x.get("mesh") == "coarse") + x.get("hum", 0) / 100
    return {"a": x["x"] ** 2 + shift, "b": (1 - x["x"]) ** 2 + shift}


def test_a_dict_holds_a_variable():
    result = ehvi.optimize(f, {"x": (0, 1), "hum": (0, 100)}, 8, given={"hum": 47})
    assert [x["hum"] for x in result.X] == [47] * 8


@pytest.mark.parametrize("workers", [1, 3])
def test_a_function_is_read_once_for_each_point(workers):
    readings = list(range(30, 70, 5))
    read = ({"hum": value} for value in readings).__next__
    space = {"x": (0, 1), "hum": (0, 100)}
    result = ehvi.optimize(f, space, 8, context=["hum"], given=read, n_workers=workers)
    assert sorted(x["hum"] for x in result.X) == readings


def test_another_task_cannot_run_free_of_the_budget():
    space = {"x": (0, 1), "site": ehvi.Task(["old", "new"], current="old")}
    with pytest.raises(ValueError, match="current='new'"):
        ehvi.optimize(f, space, 3, given={"site": "new"}, callback=lambda r: len(r) > 3)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_budget_of_cost_is_never_passed_and_the_bar_shows_it(workers, capsys):
    result = ehvi.optimize(f, MESH, 7.5, n_workers=workers, progress=True)
    cost = sum({"coarse": 3, "fine": 10}[x["mesh"]] for x in result.X) / 10
    assert 6.5 < cost <= 7.5 < len(result)
    assert f"| {cost:g}/7.5 [" in capsys.readouterr().err.split("\r")[-1]


def test_a_cheap_level_may_lack_a_result():
    def lacking(x):
        return f(x) if x["mesh"] == "fine" else {"a": f(x)["a"]}

    assert set(ehvi.optimize(lacking, MESH, 6, objectives=["a", "b"]).status) == {"ok", "partial"}


def test_the_bar_says_when_the_hypervolume_is_estimated(rng, store, capsys):
    front = abs(rng.normal(size=(100, 12)))
    with ehvi.Optimizer([(0, 1)], store=store) as opt:
        opt.tell(rng.random((100, 1)), front / (front**2).sum(axis=1, keepdims=True) ** 0.5)
    ehvi.optimize(lambda x: [1] * 12, [(0, 1)], 101, store=store, n_initial=101, progress=True)
    assert "(estimated" in capsys.readouterr().err
