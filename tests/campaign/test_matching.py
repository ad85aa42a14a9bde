"""Which pending point a told one answers."""

import numpy as np
import pytest

import ehvi
from tests.loop.problems import BOUNDS, REF, bowls

LAB = {"temp": ehvi.Real(20, 90), "hours": ehvi.Real(0.5, 8)}


def reaction(x):
    t, h = (x["temp"] - 20) / 70, (x["hours"] - 0.5) / 7.5
    return [(t - 0.7) ** 2 + (h - 0.6) ** 2, (t - 0.2) ** 2 + (h - 0.3) ** 2]


def rounded(x):
    return {"temp": round(x["temp"]), "hours": round(x["hours"], 1)}


@pytest.mark.parametrize("same_day", [True, False])
def test_one_script_a_day_advances_as_one_long_run_does(store, same_day):
    for _ in range(12):
        with ehvi.Optimizer(LAB, [1, 1], store=store) as opt:
            x = rounded(opt.ask())
            if same_day:
                opt.tell(x, reaction(x))
        with ehvi.Optimizer(LAB, [1, 1], store=store) as opt:
            if not same_day:
                opt.tell(x, reaction(x))
            assert opt.pending == []
    long = ehvi.Optimizer(LAB, [1, 1])
    for _ in range(12):
        long.tell(x := rounded(long.ask()), reaction(x))
    result = ehvi.load(store)
    assert len({tuple(x.values()) for x in result.X}) == 12
    assert result.hypervolume == pytest.approx(long.result().hypervolume, rel=0.01)


@pytest.mark.parametrize(
    ("variable", "asked", "answers", "others"),
    [
        (ehvi.Real(20, 90), 63.37, [63.4, 63.3, 63, 64, 65, 60, 62.5, 63.39], [70, 55, 61, 63.9]),
        (ehvi.Real(0, 1), 0.4372, [0.44, 0.4, 0.45, np.float32(0.44)], [0.5, 0, 0.46, 0.3]),
        (ehvi.Real(-5e6, 5e6), -1234567, [-1.2e6, -1e6, -1.25e6], [0, -1.43e6]),
        (ehvi.Real(1e-6, 1, log=True), 3.449e-5, [3e-5, 3.4e-5, 3.5e-5], [1e-4, 1e-5, 3.9e-5]),
        (ehvi.Integer(0, 1000), 137, [137], [140, 135, 150, 100, 138]),
        (ehvi.Integer(1, 5001, step=2), 63, [63], [64, 60]),
        (ehvi.Real(20, 90, step=1), 63, [63, np.float32(63.00001)], [60, 65, 64, 62.5]),
        (ehvi.Real(0, 1, step=1e-4), 0.4372, [np.float32(0.4372)], [0.4373, 0.44]),
        (ehvi.Integer(0, 30), 11, [11], [10, 12]),
        (ehvi.Real(20, 30, step=0.25), 22.25, [22.2, 22.3], [22, 22.5, 23]),
        (ehvi.Ordinal([0.057, 0.1, 0.153]), 0.057, [0.06], [0.1]),
        (ehvi.Categorical([1.01, 1, True]), 1.01, [1.01], [1, True]),
    ],
)
@pytest.mark.filterwarnings("ignore:.* is taken for the pending")
def test_plausible_roundings(variable, asked, answers, others):
    for told in answers + others:
        opt = ehvi.Optimizer({"v": variable})
        opt.add_pending({"v": asked})
        opt.tell({"v": told}, [1, 2])
        assert len(opt.pending) == (told not in answers), told
        assert [{"v": told}] == opt.result().X


def test_in_a_batch_the_closest_pairs_go_first():
    opt = ehvi.Optimizer([(0, 100)])
    opt.add_pending([[41.2], [47.9], [52.6]])
    with pytest.warns(UserWarning, match=r"\[50.0\] is taken for the pending \[52.6\]"):
        opt.tell([[50], [48]], [[1], [2]])  # 50 is nearest to 47.9, which 48 answers
    assert opt.pending.tolist() == [[41.2]]


def test_a_lab_that_moved_further_says_so(store):
    with ehvi.Optimizer(LAB, store=store) as opt:
        first, second = opt.ask(2)
    with ehvi.Optimizer(LAB, store=store) as opt:
        moved = {"temp": 21.234, "hours": 7.987}
        with pytest.raises(ValueError, match=r"is not pending\. The nearest"):
            opt.tell(moved, [1, 2], asked=moved)
        assert len(opt.result()) == 0
        opt.tell(moved, [1, 2], asked=rounded(second))
        assert (opt.pending, opt.result().X) == ([first], [moved])


@pytest.mark.filterwarnings("error")
def test_rounding_past_a_bound_keeps_a_result_on_the_front():
    opt = ehvi.Optimizer([(0.5, 89.6)])
    opt.add_pending([89.6])
    opt.tell([90], [1, 2])
    assert opt.result().on_front.tolist() == opt.result().inside.tolist() == [True]


def test_a_cancelled_point_stays_away_and_costs_no_budget(store):
    with ehvi.Optimizer(BOUNDS, REF, store=store) as opt:
        kept, dropped = opt.ask(2)
        opt.cancel(dropped.round(2))
        np.testing.assert_array_equal(opt.pending, [kept])
    result = ehvi.optimize(bowls, BOUNDS, 8, REF, store=store)
    assert len(result) == 8
    np.testing.assert_array_equal(result.X[0], kept)
    assert not np.isin(dropped, result.X).any()


def test_cancelling_what_is_not_there_or_unclear_changes_nothing():
    with pytest.raises(ValueError, match="is not pending: there are none"):
        ehvi.Optimizer(BOUNDS).cancel([0, 0])
    with pytest.raises(ValueError, match="has no result: there are none"):
        ehvi.Optimizer(BOUNDS).correct([0, 0], [1, 2])
    opt = ehvi.Optimizer([(0, 100)])
    opt.add_pending([[49.7], [50.2], [80], [80]])
    with pytest.raises(ValueError, match=r"(?s)any of 2 pending points.*50\.2.*49\.7"):
        opt.cancel([[80], [50]])
    with pytest.raises(ValueError, match=r"(?s)\[10\.0\] is not pending.*49\.7"):
        opt.cancel([10])
    assert len(opt.pending) == 4
    opt.cancel([[80], [50.2]])
    assert opt.pending.tolist() == [[49.7], [80]]


def test_noting_a_point_again_after_reopening_does_not_double_it(store):
    for _ in range(3):
        with ehvi.Optimizer([(0, 100)], store=store) as opt:
            opt.add_pending([12.5])
            assert opt.pending.tolist() == [[12.5]]


NEIGHBOURS = [[0.03, 0.98], [0, 1]]  # the second looks like a rounding of the first
NAMES = ["yield", "cost"]


def test_a_round_point_does_not_complete_its_neighbour():
    opt = ehvi.Optimizer([(0, 1)] * 2, objectives=NAMES, noisy=True)
    opt.add_pending(NEIGHBOURS)
    opt.tell(NEIGHBOURS[0], {"yield": 0}, partial=True)
    for cost in 5, 6:  # while it is pending, and once it has a row
        opt.tell(NEIGHBOURS[1], {"cost": cost}, partial=True)
    opt.tell(NEIGHBOURS[0], {"cost": 4}, partial=True)
    np.testing.assert_array_equal(opt.result().Y, [[0, 4], [np.nan, 5], [np.nan, 6]])
    assert not len(opt.pending)


def test_a_round_point_is_not_amended_in_its_neighbours_place():
    opt = ehvi.Optimizer([(0, 1)] * 2)
    opt.add_pending(NEIGHBOURS)
    with pytest.raises(ValueError, match="is not pending"):
        opt.cancel([NEIGHBOURS[1]] * 2)
    opt.tell([0.003, 0.998], [1, 2], asked=NEIGHBOURS[0])
    with pytest.raises(ValueError, match="is still pending"):
        opt.correct(NEIGHBOURS[1], [5, 5])
    opt.add_pending([0.02, 0.99])
    opt.cancel(NEIGHBOURS[1])
    with pytest.raises(ValueError, match="is not pending"):
        opt.cancel(NEIGHBOURS[1])
    assert (opt.pending.tolist(), opt.result().Y.tolist()) == ([[0.02, 0.99]], [[1, 2]])


def test_a_candidate_stands_for_itself():
    opt = ehvi.Optimizer([(0, 1)], objectives=NAMES, candidates=[0.1, 0.102, 0.5])
    opt.add_pending(0.102)
    with pytest.raises(ValueError, match="is not pending"):
        opt.cancel(0.1)
    opt.tell(0.102, {"yield": 1}, partial=True)
    with pytest.raises(ValueError, match="has no result"):
        opt.correct(0.1, [1, 2])
    opt.tell(0.1, {"cost": 2}, partial=True)
    assert opt.result().status == ["partial"] * 2


def test_a_candidate_that_lost_its_last_digits_is_not_run_again():
    thirds = np.arange(1, 9) / 9
    opt = ehvi.Optimizer([(0, 1)], candidates=thirds, n_initial=1)
    opt.tell(thirds[:-1, None].round(5), np.c_[thirds[:-1], thirds[:-1]])
    assert opt.ask() == thirds[-1]


@pytest.mark.parametrize(
    ("told", "answers"),
    [([19, 19, 19, 19, 24], True), ([19, 19, 19, 19, 26], False), ([19, 19, 19, 16, 27], False)],
)
def test_one_part_may_make_up_the_sum(told, answers, recwarn):
    total = ehvi.Linear(dict.fromkeys(range(5), 1), equals=100)
    opt = ehvi.Optimizer([(0, 100)] * 5, known_constraints=total)
    opt.add_pending([19.4, 19.4, 19.4, 19.4, 22.4])
    opt.tell(told, [1, 2])
    assert len(opt.pending) == (not answers)


def test_a_point_that_may_have_been_run_comes_back_with_a_warning(store, recwarn):
    near, far = {"temp": 63.37, "hours": 4.23}, {"temp": 30.5, "hours": 1.5}
    with ehvi.Optimizer(LAB, store=store) as opt:
        opt.add_pending([far, near])
        opt.tell({"temp": 63.91, "hours": 4.17}, [1, 2])
    with ehvi.Optimizer(LAB, store=store) as opt:
        assert opt.ask() == far
        assert not [w for w in recwarn if w.category is UserWarning]
        with pytest.warns(UserWarning, match=r"asked for again.*63\.91.*asked="):
            assert opt.ask() == near
