import sys

import pytest

pytest.importorskip("botorch")

from botorch.acquisition.multi_objective import logei

from benchmarks import botorch_kernel, botorch_step, optimisers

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
    ):
        monkeypatch.setattr(logei, "_load_attempted", False)
        with pytest.raises(RuntimeError, match=r"kernel is not loaded.*no compiler"):
            start()
