import sys

import numpy as np
import pytest

pytest.importorskip("botorch")

import torch
from botorch.acquisition.multi_objective import logei

from benchmarks import botorch_batches, botorch_kernel, botorch_step, optimisers, rows
from benchmarks.problems.base import Problem, unit_bounds

REQUIRE = botorch_kernel.require


def test_no_benchmark_runs_without_the_kernel(monkeypatch, tmp_path):
    def fail(**_):
        raise OSError("no compiler")

    monkeypatch.setattr(botorch_kernel, "require", REQUIRE)
    monkeypatch.setattr("torch.utils.cpp_extension.load", fail)
    monkeypatch.setattr(logei, "_C", None)
    monkeypatch.delitem(sys.modules, "benchmarks.optimisers.with_botorch", raising=False)
    for start in (
        lambda: optimisers.load("qLogNEHVI"),
        lambda: botorch_step.main(["--quick", "--results", str(tmp_path)]),
        lambda: botorch_batches.main(["--quick", "--results", str(tmp_path)]),
    ):
        monkeypatch.setattr(logei, "_load_attempted", False)
        with pytest.raises(RuntimeError, match=r"kernel is not loaded.*no compiler"):
            start()


def test_the_peer_takes_batches_and_sees_each_noisy_value_once(monkeypatch):
    from benchmarks.optimisers import with_botorch

    sizes, seen, values = [], [], []

    def search(criterion, cube, q, **_):
        sizes.append(q)
        assert criterion.ref_point.abs().max() < 50  # not the problem's, which it is not told
        return torch.rand(q, 2, dtype=cube.dtype), None

    def evaluate(X):
        seen.extend(X.tolist())
        return X

    monkeypatch.setattr(with_botorch, "optimize_acqf", search)
    monkeypatch.setattr(
        with_botorch, "fit_gpytorch_mll", lambda mll: values.append(mll.model.train_targets)
    )
    problem = Problem(
        unit_bounds(2), np.full(2, 99.0), evaluate, noise=1.0, batch=4, tells_ref=False
    )
    X = with_botorch.qlognehvi(problem, 14, 0)
    assert sizes == [4, 2]
    assert X.tolist() == seen
    first, again = (y[0, :8].numpy() for y in values)
    assert np.corrcoef(first, again)[0, 1] == pytest.approx(1)
    assert abs(np.corrcoef(first, X[:8, 0])[0, 1]) < 0.9


def test_the_batches_resume_and_respect_the_time_limit(monkeypatch, tmp_path):
    arguments = ["--quick", "--results", str(tmp_path)]
    botorch_batches.main([*arguments, "--criteria", "LogNEHVI"])
    monkeypatch.setattr(botorch_batches, "QUICK", [botorch_batches.QUICK[0]._replace(limit=0.01)])
    botorch_batches.main(arguments)
    ours, theirs = rows.read(tmp_path / "botorch_batches.csv")
    assert float(ours["gain"]) > 0
    assert (theirs["seconds"], theirs["gain"]) == ("0.01", "")
    assert rows.read(tmp_path / "botorch_batches-summary.csv")[0]["qLogNEHVI, s"] == "over 0.01"


def test_the_judge_measures_the_criterions_quantity():
    model, X = botorch_batches.fitted(3, 0, 10)
    batch = torch.rand(2, 7, dtype=X.dtype)
    expected = botorch_batches.LogNEHVI(model, [botorch_batches.REF] * 3, X)(batch).exp().item()
    assert botorch_batches.judge(model, X, batch, 1024) == pytest.approx(expected, rel=0.05)


def test_the_summary_is_that_of_the_committed_rows():
    table = botorch_batches.summary(rows.read(rows.RESULTS / "botorch_batches.csv"))
    committed = rows.read(rows.RESULTS / "botorch_batches-summary.csv")
    assert [{key: str(value) for key, value in row.items()} for row in table] == committed
