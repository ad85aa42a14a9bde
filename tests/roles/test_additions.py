import numpy as np
import pandas as pd
import pytest

import ehvi

SPACE = {"a": (0, 1), "b": (0, 1)}


@pytest.fixture
def begun(store):
    return ehvi.optimize(lambda x: {"p": x["a"], "q": x["b"] - x["a"]}, SPACE, 7, store=store)


def test_a_new_variable_needs_the_value_that_it_had(begun, store):
    space = {"a": (0, 1), "stir": (100, 900), "b": (0, 1)}
    with pytest.raises(ehvi.StoreError, match=r"earlier=\{'stir': ...\}"):
        ehvi.Optimizer(space, store=store)
    with pytest.warns(UserWarning, match="stir is 300.0 in the rows from before"):
        opt = ehvi.Optimizer(space, store=store, earlier={"stir": 300})
    with opt:
        opt.tell(x := opt.ask(), {"p": 1, "q": 2})
    space = {"gas": ehvi.Categorical(["air", "argon"])} | space
    with pytest.warns(UserWarning, match="gas is 'air'"):
        ehvi.Optimizer(space, store=store, earlier={"gas": "air"}).close()
    expected = [*(old | {"stir": 300} for old in begun.X), x]
    with ehvi.Optimizer(space, store=store) as opt:
        assert ehvi.load(store).X == opt.result().X == [row | {"gas": "air"} for row in expected]


def test_a_store_can_go_on_to_another_task(begun, store):
    space = SPACE | {"site": ehvi.Task(["north", "south"], "south")}
    with pytest.warns(UserWarning, match="site is 'north'"):
        result = ehvi.optimize(
            lambda x: [x["a"], x["b"]], space, 5, store=store, earlier={"site": "north"}
        )
    assert [x["site"] for x in result.X] == ["north"] * 7 + ["south"] * 5


def test_the_old_rows_lack_a_new_result(begun, store):
    options = {"objectives": ["p", ehvi.Objective("r", maximize=True), "q"], "constraints": ["c"]}
    with pytest.warns(UserWarning, match="r is new, and the old rows are partial"):
        opt = ehvi.Optimizer(SPACE, store=store, **options)
    with opt:
        opt.tell(begun.X[0], {"r": 5, "c": -1}, partial=True)
        opt.tell(opt.ask(), {"p": 0, "q": 0, "r": 1, "c": 0})
    result = ehvi.load(store)
    assert result.status == ["ok"] + ["partial"] * 6 + ["ok"]
    np.testing.assert_array_equal(result.Y[:7, [0, 2]], begun.Y)
    np.testing.assert_array_equal(result.Y[:, 1], [5, *[np.nan] * 6, 1])


def test_a_renamed_variable_or_result_is_still_refused(begun, store):
    with pytest.raises(ehvi.StoreError, match="another campaign"):
        ehvi.Optimizer({"a": (0, 1), "c": (0, 1)}, store=store, earlier={"c": 0})
    with pytest.raises(ehvi.StoreError, match="another campaign"):
        ehvi.Optimizer(SPACE, objectives=["p", "r", "s"], store=store)
    assert ehvi.load(store).X == begun.X


@pytest.mark.filterwarnings("ignore:.*(before it was added|are taken for)")
def test_labels_grow_with_an_unnamed_variable(store):
    with ehvi.Optimizer([(0, 1)] * 2, store=store) as opt:
        opt.tell(pd.DataFrame({"a": [0.1], "b": [0.2]}), [[1, 2]])
    wider = {"bounds": [(0, 1)] * 3, "store": store, "earlier": {2: 0.5}}
    with pytest.raises(ehvi.StoreError, match=r"labelled \['a', 'b'\]"):
        ehvi.Optimizer(**wider, candidates=pd.DataFrame({"b": [0.2], "a": [0.1], "c": [0.3]}))
    with ehvi.Optimizer(**wider) as opt:
        with pytest.raises(ValueError, match="one for each variable that was added"):
            opt.tell(pd.DataFrame({"a": [0.3], "b": [0.4]}), [[2, 1]])
        opt.tell(pd.DataFrame({"c": [0.6], "b": [0.4], "a": [0.3]}), [[2, 1]])
    with ehvi.Optimizer(**wider) as opt:
        opt.tell(pd.DataFrame({"b": [0.8], "c": [0.9], "a": [0.7]}), [[3, 0]])
        assert opt.result().X.tolist() == [[0.1, 0.2, 0.5], [0.3, 0.4, 0.6], [0.7, 0.8, 0.9]]
