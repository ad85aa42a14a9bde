import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import ehvi
from tests.helpers import sphere

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def draw_and_close():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def result(rng, d):
    opt = ehvi.Optimizer([(0, 1)], maximize=True, constraints=1)
    opt.tell(rng.random((20, 1)), np.column_stack([rng.random((20, d)), rng.normal(-1, 1, 20)]))
    opt.tell(0.5, None)
    return opt.result()


@pytest.mark.parametrize("d", [2, 3])
def test_the_front_is_what_is_drawn(rng, d):
    found = result(rng, d)
    ax = ehvi.plot.front(found)
    line = next(line for line in ax.lines if line.get_label() == "front")
    np.testing.assert_array_equal(
        line.get_data_3d() if d == 3 else line.get_data(), found.pareto_Y.T
    )
    assert ax.get_xlabel() == "f0 (max)"


@pytest.mark.parametrize("d", [1, 5])
def test_other_fronts_are_parallel_lines(rng, d):
    found, given = result(rng, d), pyplot.subplot()
    assert ehvi.plot.front(found, given) is given
    assert len(given.lines) == len(found.pareto_Y) + d


def test_history(rng):
    found = result(rng, 2)
    np.testing.assert_array_equal(ehvi.plot.history(found).lines[0].get_ydata(), found.history)


def test_pictures_of_a_partition(rng):
    flat, solid = (ehvi.Partition(sphere(rng, 5, d), [1.1] * d) for d in (2, 3))
    assert len(ehvi.plot.boxes(flat).patches) == 6
    assert ehvi.plot.boxes(solid).name == "3d"
    for log, label in [(False, "EHVI"), (True, "log EHVI")]:
        assert ehvi.plot.landscape(flat, 0.1, log=log).figure.axes[1].get_ylabel() == label
    with pytest.raises(ValueError, match="needs 2 objectives"):
        ehvi.plot.landscape(solid, 0.1)
    with pytest.raises(ValueError, match='with projection="3d"'):
        ehvi.plot.boxes(solid, pyplot.subplots()[1])


def test_a_missing_extra_is_named(rng, monkeypatch):
    for module, use in [("matplotlib.pyplot", ehvi.plot.front), ("pandas", ehvi.Result.to_frame)]:
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, module, None)
            with pytest.raises(ImportError, match=f"pip install {module.partition('.')[0]}"):
                use(result(rng, 2))
