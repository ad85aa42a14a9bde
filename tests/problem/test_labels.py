"""Labels decide, or the call is refused: values are never swapped."""

from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import ehvi

NAMES = ["yield", "cost"]
SPACE = {"temp": (20, 90), "steps": ehvi.Integer(1, 9), "base": ehvi.Categorical(["KOH", None])}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def frame():
    columns = {"cost": [5, 6], "base": ["KOH", None], "yield": [60, 70.5], "steps": [2, 3]}
    return pd.DataFrame(columns | {"temp": [30.5, 40], "note": ["a", "b"]}, index=[7, 3])


def told(y, **options):
    opt = ehvi.Optimizer([(0, 1)], **{"objectives": NAMES} | options)
    opt.tell(0.5, y)
    return np.hstack([opt.result().Y, opt.result().C])[0].tolist()


@pytest.mark.parametrize("form", ["parts", "whole", "rows", "nullable", "one by one"])
def test_frames_are_read_by_label(frame, form):
    opt = ehvi.Optimizer(SPACE, objectives=NAMES)
    if form == "parts":
        opt.tell(frame[["base", "temp", "steps"]], frame[["cost", "yield"]])
    elif form == "rows":
        opt.tell(*[[row for _, row in frame.iterrows()]] * 2)
    elif form == "one by one":
        opt.tell(frame.iloc[0], frame.iloc[[0]])
        opt.tell(frame.iloc[[1]], frame.iloc[1])
    else:
        opt.tell(*[frame.convert_dtypes() if form == "nullable" else frame] * 2)
    result = opt.result()
    assert result.Y.tolist() == [[60, 5], [70.5, 6]]
    assert result.X[1] == {"temp": 40, "steps": 3, "base": None}
    assert type(result.X[1]["steps"]) is int


def test_every_argument_goes_by_label(frame):
    ref, up = pd.Series({"cost": 9, "yield": 50}), pd.Series({"cost": False, "yield": True})
    opt = ehvi.Optimizer(SPACE, ref, up, objectives=NAMES)
    opt.add_pending(frame)
    opt.cancel(frame.iloc[1])
    opt.tell(frame, frame, std=frame[["cost", "yield"]] / 10)
    opt.correct(frame.iloc[0], pd.Series({"cost": 4, "yield": 61}))
    result = opt.result()
    assert (result.ref.tolist(), result.maximize.tolist()) == ([50, 9], [True, False])
    assert (result.Y[0].tolist(), result.std[0].tolist(), opt.pending) == ([61, 4], [6, 0.5], [])
    np.testing.assert_array_equal(opt.predict(frame)[0], opt.predict(result.X)[0])


def test_other_labelled_forms():
    assert told(pd.Series({"cost": 2, "yield": 1})) == [1, 2]
    assert told(pd.DataFrame({"value": {"cost": 2, "yield": 1}})) == [1, 2]
    assert told(namedtuple("Y", "b a")(2, 1), objectives=["a", "b"]) == [1, 2]
    pair = pd.Series({"cost": 2, "yield": 1}), pd.Series({"b": 4, "a": 3})
    assert told(pair, constraints=["a", "b"]) == [1, 2, 3, 4]
    assert told((dict(pair[0]), dict(pair[1])), constraints=["a", "b"]) == [1, 2, 3, 4]
    assert told(pd.Series({"heat": 3, "cost": 2, "yield": 1}), constraints=1) == [1, 2, 3]
    assert told({"f1": 2, "f0": 1}, objectives=2) == [1, 2]


@pytest.mark.parametrize(
    "labels",
    [
        ["cost", "purity"],
        ["yield", "purity"],
        ["Cost", "Yield"],
        ["cost (EUR)", "yield (%)"],
        ["price", "yeild"],
        ["yield", "yield"],
        ["yield", "cost_sem"],
        pd.MultiIndex.from_product([["cost", "yield"], ["mean"]]),
    ],
)
def test_labels_that_contradict_the_names_are_refused(labels):
    with pytest.raises(ValueError, match="label"):
        told(pd.Series([1, 2], labels))
    with pytest.raises(ValueError, match=r"label|std has"):
        ehvi.Optimizer([(0, 1)], objectives=NAMES).tell(0.5, [1, 2], std=pd.Series([1, 2], labels))
    with pytest.raises(ValueError, match="label"):
        ehvi.Optimizer([(0, 1)], pd.Series([1, 2], labels), objectives=NAMES)


def test_labels_that_say_nothing_go_by_position():
    assert told(pd.Series([1, 2])) == told(pd.Series([1, 2], ["Yield (%)", "Cost"])) == [1, 2]
    assert told(next(pd.DataFrame([[1, 2]], columns=NAMES).itertuples(index=False))) == [1, 2]
    with pytest.warns(UserWarning, match=r"\['a', 'b'\]; they are taken for \['yield', 'cost'\]"):
        assert told(pd.Series([1, 2], ["a", "b"])) == [1, 2]


def test_the_first_labels_fix_the_order_of_what_has_no_names(store):
    opt = ehvi.Optimizer([(0, 1), (0, 9)], store=store)
    opt.tell(pd.Series({"p": 0.5, "q": 5}), pd.Series({"yield": 1, "cost": 2}))
    opt.tell(pd.DataFrame({"q": [6], "p": 0.6}), pd.DataFrame({"cost": [4], "yield": 3}))
    opt = ehvi.Optimizer([(0, 1), (0, 9)], store=store)
    opt.tell(pd.Series({"x1": 7, "x0": 0.7}), pd.Series({"cost": 6, "yield": 5}))
    assert opt.result().objectives == ["f0", "f1"]
    opt.tell([0.8, 8], {"cost": 8, "yield": 7})
    assert opt.result().X.tolist() == [[0.5, 5], [0.6, 6], [0.7, 7], [0.8, 8]]
    assert opt.result().Y.tolist() == [[1, 2], [3, 4], [5, 6], [7, 8]]


def test_a_labelled_ref_fixes_that_order_too():
    ref = pd.Series({"cost": 9, "yield": 50})
    assert told({"yield": 1, "cost": 2}, objectives=None, ref=ref) == [2, 1]


def test_rows_in_another_order_are_not_paired_silently(frame):
    opt = ehvi.Optimizer(SPACE, objectives=NAMES)
    with pytest.raises(ValueError, match="another order"):
        opt.tell(frame, frame.sort_index())
    with pytest.raises(ValueError, match="y is one result"):
        opt.tell(frame, frame.iloc[0][NAMES])
    with pytest.raises(ValueError, match=r"lacks \['steps'\]"):
        opt.tell(frame.drop(columns="steps"), frame)
    assert len(opt.result()) == 0
    fresh = frame.reset_index(drop=True)
    with pytest.warns(UserWarning, match="numbered afresh"):
        opt.tell(fresh[::-1], fresh)


def test_one_column_at_a_time(frame):
    opt = ehvi.Optimizer(SPACE, objectives=NAMES)
    opt.tell(frame, frame["cost"], partial=True)
    opt.tell(frame, frame.drop(columns="cost").assign(**{"yield": [60, pd.NA]}), partial=True)
    np.testing.assert_array_equal(opt.result().Y, [[60, 5], [np.nan, 6]])


def test_the_labels_of_unnamed_variables_last_as_long_as_the_campaign(tmp_path):
    x, store = pd.DataFrame({"a": [0.1], "b": [0.9]}), tmp_path / "run.db"
    with ehvi.Optimizer([(0, 1)] * 2, objectives=2, store=store) as opt:
        with pytest.raises(ValueError, match="y has 3 values"):
            opt.tell(x[["b", "a"]], [[1, 2, 3]])
        opt.tell(x, [[1, 2]])
    with ehvi.Optimizer([(0, 1)] * 2, store=store) as opt:
        opt.tell(x[["b", "a"]] / 2, [[1, 2]])
    assert opt.result().X.tolist() == [[0.1, 0.9], [0.05, 0.45]]
    with pytest.warns(UserWarning, match="taken for"):
        listed = ehvi.Optimizer([(0, 1)] * 2, candidates=x)
        with pytest.raises(ehvi.StoreError, match="labelled"):
            ehvi.Optimizer([(0, 1)] * 2, candidates=x[["b", "a"]], store=store)
    listed.tell(x[["b", "a"]], [[1, 2]])
    assert listed.result().X.tolist() == [[0.1, 0.9]]


def test_a_known_objectives_column_is_not_taken_for_a_measured_one(frame):
    goals = ["yield", ehvi.Objective("cost", known=lambda x: x["temp"])]
    opt = ehvi.Optimizer(SPACE, objectives=goals)
    for y in frame["cost"], frame[["cost"]]:
        with pytest.raises(ValueError, match="contradict"):
            opt.tell(frame, y)


def test_a_column_of_errors_is_not_taken_for_a_row(frame):
    def errors(std, y=frame, objectives=NAMES):
        opt = ehvi.Optimizer(SPACE, objectives=objectives)
        opt.tell(frame, y, std=std)
        return np.nan_to_num(opt.result().std).tolist()

    frame["sem"] = frame["cost_std"] = [1, 2]
    assert errors(frame["sem"]) == [[1, 1], [2, 2]]
    assert errors(frame["cost_std"]) == errors(frame[["cost_std"]]) == [[0, 1], [0, 2]]
    with pytest.raises(ValueError, match="another order"):
        errors({"cost": frame["sem"][::-1]})
    goals = ["yield", ehvi.Objective("cost", known=lambda x: 1)]
    assert errors([1, 2], [60, 70], goals) == [[1, 0], [2, 0]]
    assert errors([1, 0], [60, 70], goals) == [[1, 0], [1, 0]]


def test_labelled_descriptors_and_columns_of_candidates_are_not_crossed(frame):
    rows = {"x": pd.Series({"p": 1, "q": 2}), "y": {"q": 4, "p": 3}}
    assert ehvi.Categorical(["x", "y"], rows).descriptors == ((1, 2), (3, 4))
    with pytest.raises(ValueError, match="descriptors of 'y': the labels"):
        ehvi.Categorical(["x", "y"], rows | {"y": {"p": 3, "r": 4}})
    space = {"temp": (20, 90), "steps": (1, 9)}
    with pytest.raises(ValueError, match="another order"):
        ehvi.Optimizer(space, candidates={"temp": frame["temp"], "steps": frame["steps"][::-1]})
    with pytest.raises(ValueError, match="masked"):
        ehvi.Optimizer(space, candidates=np.ma.array([[30, 2]], mask=[[0, 1]]))


def test_a_misspelt_part_is_refused_whatever_its_type():
    opt = ehvi.Optimizer([(0, 1)], objectives=NAMES)
    with pytest.raises(ValueError, match=r"y has \['Yield'\]"):
        opt.tell(0.5, {"Yield": np.array(61.0), "cost": 1}, partial=True)
