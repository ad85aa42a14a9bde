"""An Optimizer and its store, driven at random beside plain lists.

Every told value is a new number, so none can vanish, move or appear twice unnoticed.
"""

import itertools
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import ehvi

NAMES = ("real", "stepped", "whole")
# Few values, and close ones, so that points meet and look like roundings of each other.
POINTS = st.tuples(
    st.sampled_from([60.0, 63.37, 63.4, 65.0, 70.0]),
    st.sampled_from([5.0, 5.05]),
    st.sampled_from([1, 2]),
)
KINDS = st.sampled_from(["whole", "yield", "cost", "failure"])
PICKS = st.integers(0, 30)


def named(point):
    return dict(zip(NAMES, point, strict=True))


def plain(points):
    return [tuple(x.values()) for x in points]


class Campaign(RuleBasedStateMachine):
    """`rows` holds [point, results or None]; `pending` counts points; `left` the abandoned ones."""

    @initialize(noisy=st.booleans())
    def begin(self, noisy):
        self.folder, self.noisy = tempfile.TemporaryDirectory(), noisy
        self.store = Path(self.folder.name, "run.db")
        self.rows, self.pending, self.left = [], Counter(), Counter()
        self.tokens = itertools.count(1)
        self.open(90, 2000)

    def open(self, hottest, most):
        self.high = hottest, 100, most
        variables = ehvi.Real(20, hottest), ehvi.Real(0, 100, step=0.05), ehvi.Integer(1, most)
        options = {"objectives": ["yield", "cost"], "noisy": self.noisy, "n_initial": 1000}
        self.opt = ehvi.Optimizer(named(variables), store=self.store, **options)

    def teardown(self):
        if hasattr(self, "opt"):
            self.opt.close()
            self.folder.cleanup()

    def results(self, kind):
        names = ("yield", "cost") if kind == "whole" else (kind,)
        return None if kind == "failure" else {name: next(self.tokens) for name in names}

    def some_pending(self, pick):
        points = sorted(self.pending.elements())
        return points[pick % len(points)]

    def close_pending(self, point):
        self.pending -= Counter([point])
        self.left &= self.pending

    def enter(self, point, y):
        """Add a result to the list. Return whether it is a new row."""
        for where, old in self.rows:
            if where == point and old and y and old.keys().isdisjoint(y):
                old.update(y)
                return False
        self.rows.append([point, y and dict(y)])
        return True

    @rule(n=st.integers(1, 3))
    def ask(self, n):
        for point in plain(self.opt.ask(n)):
            if self.left[point]:
                self.left -= Counter([point])
            else:
                assert point not in self.pending
                assert self.noisy or point not in [where for where, _ in self.rows]
                self.pending[point] += 1

    @rule(told=st.lists(st.tuples(POINTS, KINDS), min_size=1, max_size=4))
    def tell_own_runs(self, told):
        self.tell(told)

    @precondition(lambda self: self.pending)
    @rule(picks=st.lists(st.tuples(PICKS, KINDS, st.sampled_from([9, 2, 0, -1])), max_size=3))
    def tell_pending_points(self, picks):
        points = ((self.some_pending(pick), kind, digits) for pick, kind, digits in picks)
        self.tell([((round(x[0], d) if d < 9 else x[0], *x[1:]), kind) for x, kind, d in points])

    @precondition(lambda self: self.rows)
    @rule(pick=PICKS, kind=KINDS)
    def tell_again(self, pick, kind):
        self.tell([(self.rows[pick % len(self.rows)][0], kind)])

    def tell(self, told):
        points, results = [x for x, _ in told], [self.results(kind) for _, kind in told]
        self.opt.tell([named(x) for x in points], results, partial=True)
        new = Counter(x for x, y in zip(points, results, strict=True) if self.enter(x, y))
        # A new row answers its own point if that is pending, and else at most one that it rounds.
        answered = self.pending - Counter(plain(self.opt.pending))
        assert not (new & self.pending) - answered
        assert answered.total() <= new.total()
        for x in answered:
            assert any(x[1:] == run[1:] and abs(x[0] - run[0]) <= 5 for run in new)
            for _ in range(answered[x]):
                self.close_pending(x)

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS, point=POINTS, kind=KINDS)
    def tell_a_moved_point(self, pick, point, kind):
        asked, y = self.some_pending(pick), self.results(kind)
        self.opt.tell(named(point), y, partial=True, asked=named(asked))
        self.rows.append([point, y])
        self.close_pending(asked)

    @precondition(lambda self: self.pending)
    @rule(pick=PICKS)
    def cancel(self, pick):
        self.opt.cancel(named(point := self.some_pending(pick)))
        self.close_pending(point)

    @rule(points=st.lists(POINTS, max_size=3), again=st.booleans())
    def add_pending(self, points, again):
        # A rounding of an abandoned point would take that over, as test_identity.py shows.
        points = [x for x in points if all(x[1:] != old[1:] for old in self.left)]
        points = Counter(points) + (self.pending if again else Counter())
        self.opt.add_pending([named(x) for x in points.elements()])
        self.left &= self.pending - points
        self.pending |= points

    def replace(self, k, y):
        self.rows[k][1] = y and (self.rows[k][1] or {}) | y

    @precondition(lambda self: self.rows)
    @rule(pick=PICKS, point=POINTS, kind=KINDS)
    def correct_a_row(self, pick, point, kind):
        k, y = pick % len(self.rows), self.results(kind)
        self.opt.correct(named(point), y, partial=True, row=k)
        self.replace(k, y)
        self.rows[k][0] = point

    @rule(point=POINTS, forget=st.booleans())
    def amend_a_point(self, point, forget):
        found, y = [k for k, row in enumerate(self.rows) if row[0] == point], self.results("cost")
        if not found:  # a row may also be named, with a warning, as it was asked for
            rows = self.opt.result().evaluations
            found = [k for k, e in enumerate(rows) if e.asked == point and not self.pending[point]]
        try:
            self.opt.forget(named(point)) if forget else self.opt.correct(
                named(point), y, partial=True
            )
        except ValueError:
            assert len(found) != 1
        else:
            (k,) = found
            self.rows.pop(k) if forget else self.replace(k, y)

    @precondition(lambda self: self.rows)
    @rule(picks=st.sets(PICKS, min_size=1, max_size=2))
    def forget_rows(self, picks):
        gone = [pick % len(self.rows) for pick in picks]
        self.opt.forget(row=gone)
        self.rows = [row for k, row in enumerate(self.rows) if k not in gone]

    @rule(hottest=st.sampled_from([90, 67, 63.39]), most=st.sampled_from([2000, 1]))
    def reopen(self, hottest, most):
        self.opt.close()
        self.left = self.pending.copy()
        self.open(hottest, most)

    @invariant()
    def the_record_is_the_list(self):
        Y = [[(y or {}).get(name, np.nan) for name in ("yield", "cost")] for _, y in self.rows]
        status = [["failed", "partial", "ok"][len(y or ())] for _, y in self.rows]
        for result in self.opt.result(), ehvi.load(self.store):
            assert (plain(result.X), result.status) == ([x for x, _ in self.rows], status)
            np.testing.assert_array_equal(result.Y, np.reshape(Y, (-1, 2)))
            excess = np.reshape([x for x, _ in self.rows], (-1, 3)) - self.high
            assert not result.inside[(excess > [0.7, 0, 0]).any(axis=1)].any()
        assert Counter(plain(self.opt.pending)) == self.pending


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_told_value_vanishes_moves_or_doubles(seed_shift):
    limits = {"max_examples": 40, "stateful_step_count": 25, "deadline": None}
    quiet = settings(**limits, database=None, suppress_health_check=list(HealthCheck))
    run_state_machine_as_test(seed(seed_shift)(Campaign), settings=quiet)
