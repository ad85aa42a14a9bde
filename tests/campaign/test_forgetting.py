import sqlite3
from contextlib import closing

import numpy as np
import pytest

import ehvi
from ehvi.problem.reading.batches import Points
from tests.loop.problems import BOUNDS, Counted, bowls


def forget(opt, x=None, row=None):
    opt.engine.forget(None if x is None else Points(opt.engine.problem.space, x, ()), row)


@pytest.mark.parametrize("n", [2, 9])
def test_it_is_as_if_never_told(store, rng, n):
    X = rng.uniform(-1, 1, (n, 2))
    clean, spoilt = ehvi.Optimizer(BOUNDS), ehvi.Optimizer(BOUNDS, store=store)
    spoilt.tell([[0.5, 0.5], [0.7, 0.1]], [[-95, -95], None])
    for opt in (clean, spoilt):
        opt.tell(X, [bowls(x) for x in X])
    forget(spoilt, row=[1])
    forget(spoilt, [0.5, 0.5])
    for result in (spoilt.result(), ehvi.load(store)):
        assert result.to_frame().equals(clean.result().to_frame())
    assert not len(spoilt.pending)
    np.testing.assert_array_equal(spoilt.ask(2), clean.ask(2))
    with closing(sqlite3.connect(store)) as connection:
        history = connection.execute("SELECT status, y FROM evaluations WHERE number = 0")
        assert history.fetchall() == [("ok", "[-95.0, -95.0]"), ("forgotten", None)]


@pytest.mark.parametrize(
    ("what", "message"),
    [
        ({"x": [[0.1], [0.2]]}, "any of 2 results; say which by row="),
        ({"x": [[0.1], [0.9]]}, "has no result"),
        ({"x": [0.6]}, "still pending, so cancel it"),
        ({"row": [0, 3]}, "row is 3, but there are 3 results"),
        ({}, "either x or row="),
        ({"x": [0.1], "row": [0]}, "either x or row="),
    ],
)
def test_a_refusal_changes_nothing(what, message):
    opt = ehvi.Optimizer([(0, 1)])
    opt.tell([[0.1], [0.2], [0.2]], [[1, 2]] * 3)
    opt.add_pending([0.6])
    with pytest.raises(ValueError, match=message):
        forget(opt, **what)
    assert len(opt.result()) == 3


def test_forgotten_failures_cost_no_budget(store):
    with ehvi.Optimizer(BOUNDS, store=store) as opt:
        opt.tell(opt.ask(5), [None, [1, 2], None, None, None])
        opt.engine.forget_failures([1, 2, 3, 4])  # the success among them stays
    result = ehvi.optimize(f := Counted(bowls), BOUNDS, 5, store=store)
    assert (result.status, len(f.calls)) == (["failed"] + ["ok"] * 4, 3)


def test_the_history_still_fixes_the_number_of_objectives(store):
    with ehvi.Optimizer([(0, 1)], store=store) as opt:
        opt.tell(0.5, [1, 2])
        forget(opt, 0.5)
        with pytest.raises(ValueError, match="2 objectives are expected"):
            opt.tell(0.5, [1, 2, 3])
    assert len(ehvi.load(store)) == 0
