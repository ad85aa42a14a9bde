from itertools import product

import moocore
import numpy as np
import pytest

import ehvi
from tests.helpers import fronts, sphere


@pytest.mark.parametrize("d", range(1, 7))
def test_boxes_are_disjoint_and_cover_the_region(rng, method, d):
    for front in fronts(rng, d, most=[0, 20, 20, 14, 7, 4, 3][d]):
        lower, upper = ehvi.Partition(front, [1.1] * d, method=method).boxes
        assert (lower < upper).all()
        assert (upper <= 1.1).all()
        # The lower corner of every cell of the front's grid.
        cells = np.array(list(product(*([-1, *np.unique(column)] for column in front.T))))[:, None]
        count = ((lower <= cells) & (cells < upper)).all(axis=2).sum(axis=1)
        dominated = (front <= cells).all(axis=2).any(axis=1)
        np.testing.assert_array_equal(count, ~dominated)


@pytest.mark.parametrize("levels", [None, 4, 30])
@pytest.mark.parametrize(("d", "n"), [(2, 1500), (3, 1500), (4, 1200), (5, 100), (6, 30), (8, 12)])
def test_volume_agrees_with_moocore(rng, method, d, n, levels):
    front = sphere(rng, n, d, levels)
    volume = ehvi.hvi(np.full(d, -0.1), front, [1.1] * d, method=method)
    assert volume == pytest.approx(1.2**d - moocore.hypervolume(front, ref=1.1), rel=1e-11)


@pytest.mark.parametrize("levels", [None, 10])
def test_box_counts_are_the_papers(rng, levels):
    for d, most in [(2, 501), (3, 1001)]:
        count = ehvi.Partition(sphere(rng, 500, d, levels), [2] * d).n_boxes
        assert count == most if levels is None else count < most


def test_one_box_for_each_local_bound(rng):
    front, ref = sphere(rng, 7, 4), np.full(4, 2.0)
    corners = np.array(list(product(*np.vstack([front, ref]).T)))
    free = corners[~(front < corners[:, None]).all(axis=2).any(axis=1)]
    n_bounds = moocore.is_nondominated(free, maximise=True).sum()
    assert ehvi.Partition(front, ref).n_boxes == n_bounds


@pytest.mark.parametrize("shared", range(3))
def test_a_shared_coordinate_keeps_the_sweep_linear(shared):
    t = np.linspace(0, 1, 100_000)
    front = np.insert(np.column_stack([t, 1 - t]), shared, 0.5, axis=1)
    part = ehvi.Partition(front, [2, 2, 2])
    assert part.n_boxes <= 2 * len(t) + 1
    expected = 8 - moocore.hypervolume(front, ref=2)
    np.testing.assert_allclose(part.hvi(np.zeros((3, 3))), expected, rtol=1e-11)


def test_max_boxes_is_exact(rng, method):
    front = sphere(rng, 40, 4, levels=8)
    count = ehvi.Partition(front, [2] * 4, method=method).n_boxes
    assert ehvi.Partition(front, [2] * 4, method=method, max_boxes=count).n_boxes == count
    with pytest.raises(ValueError, match=r"max_boxes=.*thin out the front"):
        ehvi.Partition(front, [2] * 4, method=method, max_boxes=count - 1)


@pytest.mark.parametrize("spread", [1e-320, 1.0, 1e308])
def test_the_sort_takes_any_distribution(rng, spread):
    """Crowded buckets, and ranges too narrow or too wide to divide into buckets."""
    steps = np.unique(spread * rng.choice([-1, 1], 700) * rng.random(700) ** 30)
    front = np.column_stack([steps, -steps, np.zeros(len(steps))])
    for d in 2, 3:
        lower, _ = ehvi.Partition(rng.permutation(front[:, :d]), None).boxes
        np.testing.assert_array_equal(np.unique(lower[:, 0])[1:], steps)
        assert len(lower) <= (d - 1) * len(steps) + 1
