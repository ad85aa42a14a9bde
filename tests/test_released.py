"""What release 0.1.0 stored still opens. It wrote the samples, which are never regenerated."""

import pickle
import shutil

import numpy as np
import pytest

import ehvi
from tests.helpers import DATA


def sample(name):
    return pickle.loads((DATA / f"{name}-0.1.pickle").read_bytes())


def test_variables():
    space = sample("variables")
    assert space == {
        "rate": ehvi.Real(0.001, 1, log=True),
        "depth": ehvi.Integer(1, 9),
        "kind": ehvi.Categorical(["a", None, 2.5, True]),
    }
    assert len(ehvi.optimize(lambda x: [x["rate"], -x["depth"]], space, 10)) == 10


@pytest.mark.parametrize("name", ["fresh", "used"])
def test_a_result(name):
    old = sample("results")[name]
    for result in (old, pickle.loads(pickle.dumps(old))):
        assert result.X[1] == {"rate": 0.5, "depth": 9, "kind": None}
        np.testing.assert_array_equal(result.Y, [[1, 2], [np.nan] * 2, [0.5, 3], [2, 3]])
        np.testing.assert_array_equal(result.C, [[-1], [np.nan], [1], [0]])
        assert result.messages == ["", "OSError: crashed", "", ""]
        assert result.history.tolist() == [6, 6, 6, 8]
        assert result.to_frame().on_front.tolist() == [True, False, False, True]


def test_a_noisy_result_keeps_the_front_that_it_showed():
    stored = sample("results")
    result = stored["noisy"]
    assert result.pareto_Y.tolist() == stored["noisy_pareto_Y"]
    assert (result.hypervolume, result.stop_reason) == (stored["noisy_hypervolume"], "budget")


def test_kriging():
    stored = sample("kriging")
    for model, expected, theta in stored["fitted"]:
        for found, then in zip(model.predict(stored["X"], grad=True), expected, strict=True):
            np.testing.assert_allclose(found, then, rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(model.theta, theta, rtol=1e-12)
    line = stored["unfitted"].fit(np.arange(8.0)[:, None], np.arange(8.0))
    assert line.predict([3.5])[0] == pytest.approx(3.5, abs=0.01)


def test_a_partition():
    partition, value = sample("partition-scored")
    assert partition.ehvi([2, 2, 2], 0.5) == pytest.approx(value, rel=1e-13)


def test_errors():
    assert list(map(type, sample("errors"))) == [ehvi.StoreError, ehvi.SpaceExhausted]


def test_an_optuna_study_goes_on():
    study = sample("study")
    study.optimize(lambda t: ((x := t.suggest_float("x", -1, 2)) ** 2, (x - 1) ** 2), 4)
    assert len(study.trials) == 12
    assert ehvi.hypervolume([trial.values for trial in study.trials], [4, 4]) > 15.6


def test_a_store_that_was_killed_beside_its_write_ahead_log(tmp_path):
    for path in DATA.glob("store-killed-0.1.db*"):
        shutil.copy(path, tmp_path)
    store, expected = tmp_path / "store-killed-0.1.db", [[i, 12 - i] for i in range(12)]
    assert ehvi.load(store).Y.tolist() == expected
    with ehvi.Optimizer([(0, 20)], store=store) as opt:
        assert opt.ask().tolist() == [19.5]
    assert list(tmp_path.iterdir()) == [store]
    assert ehvi.load(store).Y.tolist() == expected
