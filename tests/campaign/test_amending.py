"""Corrections, and results that come in parts."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest

import ehvi

NAMES = ["yield", "cost"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def campaign(**options):
    return ehvi.Optimizer([(0, 100)], objectives=NAMES, maximize=[True, False], **options)


def test_a_typo_is_corrected_in_place_and_the_store_keeps_it(store):
    with campaign(store=store) as opt:
        opt.tell([[10], [20.04], [30]], [[50, 5], [610, 0.1], [70, 9]])
        assert opt.result().on_front.tolist() == [False, True, False]
    with campaign(store=store) as opt:
        opt.correct([20.04], {"yield": 61, "cost": 6})
        for result in (opt.result(), ehvi.load(store)):
            assert result.Y.tolist() == [[50, 5], [61, 6], [70, 9]]
            assert (result.X[1, 0], result.on_front.all()) == (20.04, True)
    with closing(sqlite3.connect(store)) as connection:
        history = connection.execute("SELECT y FROM evaluations WHERE number = 1").fetchall()
    assert history == [("[610.0, 0.1]",), ("[61.0, 6.0]",)]


def test_after_a_correction_the_typo_leaves_no_trace():
    X = np.linspace(3, 97, 9)[:, None]
    Y = np.hstack([np.sin(X / 20), (X / 50) ** 2])
    clean, mended = campaign(as_measured=True), campaign(as_measured=True)
    clean.tell(X, Y)
    mended.tell(X, Y * np.where(np.arange(9) == 4, 1000, 1)[:, None])
    for opt in (clean, mended):
        opt.add_pending([1])
    mended.cancel(detour := mended.ask())
    clean.add_pending(detour)
    clean.cancel(detour)
    mended.correct(X[4], Y[4])
    assert mended.ask() == clean.ask()


def test_a_conflicting_repeat_warns_and_can_be_mended():
    opt = campaign()
    opt.tell([20], [610, 6])
    opt.tell([30], [70, 9])
    opt.tell([30], [70, 9])
    with pytest.warns(UserWarning, match=r"disagree.*correct\(\).*noisy=True") as caught:
        opt.tell([20], [61, 6])
    assert caught[0].filename == __file__
    opt.correct([20], [61, 6])
    assert opt.result().Y[:, 0].tolist() == [61, 70, 70, 61]
    with pytest.warns(UserWarning, match="disagree"):
        opt.tell([[40], [40]], [[1, 2], [1, 3]])
    opt.tell([[50], [50]], [[1, 2], [1, 3]], std=0.5)
    campaign(noisy=True).tell([[40], [40]], [[1, 2], [1, 3]])


def test_correcting_what_is_not_there_or_unclear_changes_nothing():
    opt = campaign(noisy=True)
    opt.tell([[10], [47], [10]], [[1, 2], [3, 4], [5, 6]])
    opt.add_pending([80])
    for x, message in [
        ([50], r"(?s)has no result.*row 1: \[47\.0\] gave \[3\.0, 4\.0\]"),
        ([10], r"(?s)any of 2 results.*row 0.*row 2"),
        ([80], "still pending"),
    ]:
        with pytest.raises(ValueError, match=message):
            opt.correct([[47], x], [[0, 0], [0, 0]])
    with pytest.raises(ValueError, match="corrected twice"):
        opt.correct([[47], [47]], [[0, 0], [0, 0]])
    with pytest.raises(ValueError, match="there are 3 results"):
        opt.correct([47], [0, 0], row=3)
    with pytest.raises(ValueError, match="y has 3 values"):
        opt.correct([47], [0, 0, 0])
    assert opt.result().Y.tolist() == [[1, 2], [3, 4], [5, 6]]


def test_a_row_number_mends_a_point_too():
    opt = campaign()
    with pytest.warns(UserWarning, match="outside the bounds"):
        opt.tell([[10], [550]], [[1, 2], [3, 4]])
    opt.correct([55], [3, 4], row=1)
    assert (opt.result().X.tolist(), opt.result().inside.all()) == ([[10], [55]], True)


def test_failures_and_successes_can_change_places():
    opt = campaign()
    opt.tell([[10], [20]], [None, [3, 4]], std=0.5)
    opt.correct([[10], [20]], [[1, 2], OSError("spoilt")])
    result = opt.result()
    assert (result.status, result.messages) == (["ok", "failed"], ["", "OSError: spoilt"])
    opt.correct([10], {"cost": 7}, partial=True)
    assert opt.result().Y[0].tolist() == [1, 7]


def test_a_later_partial_tell_completes_a_row(store):
    with campaign(store=store) as opt:
        opt.add_pending([20.4])
        opt.tell([20], {"yield": 61}, partial=True, std=2)
        opt.tell([30], [50, 5])
        result = opt.result()
        assert (result.status, result.on_front.tolist()) == (["partial", "ok"], [False, True])
        np.testing.assert_array_equal(result.Y[0], [61, np.nan])
        assert len(opt.pending) == 0
    with campaign(store=store) as opt:
        opt.tell([20], [np.nan, 3], partial=True)
    result = ehvi.load(store)
    assert (result.X.tolist(), result.Y.tolist()) == ([[20], [30]], [[61, 3], [50, 5]])
    assert result.on_front.tolist() == [True, False]
    np.testing.assert_array_equal(result.std[0], [2, np.nan])


def test_parts_meet_within_a_batch_and_only_at_their_own_point():
    opt = campaign()
    parts = [{"yield": 1}, {"cost": 2}, {"cost": 3}, {"yield": 1}]
    opt.tell([[50], [50.4], [50], [50]], parts[:2] + parts[:1:-1], partial=True)
    np.testing.assert_array_equal(opt.result().Y, [[1, 3], [np.nan, 2]])
    opt.tell([50.4], [9, 2])
    assert opt.result().Y.tolist() == [[1, 3], [9, 2]]


def test_noisy_replicates_are_completed_in_turn():
    opt = campaign(noisy=True)
    opt.tell([[5]] * 4, [{"yield": 1}, {"yield": 1}, {"cost": 2}, {"cost": 3}], partial=True)
    assert opt.result().Y.tolist() == [[1, 2], [1, 3]]


def test_what_nan_means():
    opt = campaign()
    opt.tell([10], [61, np.nan])
    opt.tell([[20], [30], [40]], [[np.nan] * 2, [61, np.inf], None], partial=True)
    opt.tell([20], {}, partial=True)
    assert (opt.result().status, opt.pending.tolist()) == (["failed"] * 3, [[20]])


def test_a_masked_value_is_not_a_measurement():
    opt = campaign()
    opt.tell([[10], [20]], np.ma.masked_equal([[1, -999], [3, 4]], -999), partial=True)
    np.testing.assert_array_equal(opt.result().Y, [[1, np.nan], [3, 4]])


def test_a_failure_does_not_erase_what_was_measured():
    opt = campaign()
    opt.tell([10], {"yield": 61}, partial=True)
    with pytest.raises(ValueError, match="already has other results"):
        opt.tell([10], {"yield": 16}, partial=True, asked=[10])
    opt.tell([10], OSError("the assay broke"))
    assert (opt.result().status, opt.result().Y[0, 0]) == (["partial", "failed"], 61)


@pytest.mark.parametrize(
    ("objectives", "y", "message"),
    [
        (NAMES, {"yeild": 61}, r"y has \['yeild'\]"),
        (NAMES, {"yield": 61, "cots": 2}, r"y has \['cots'\]"),
        (NAMES, [61], "y has 1 values"),
        (None, {"yield": 61}, "give objectives="),
        (2, {"yield": 61}, "give objectives="),
    ],
)
def test_a_partial_result_that_would_be_misread_is_refused(objectives, y, message):
    opt = ehvi.Optimizer([(0, 100)], objectives=objectives)
    with pytest.raises(ValueError, match=message):
        opt.tell([10], y, partial=True)
    assert len(opt.result()) == len(opt.pending) == 0
