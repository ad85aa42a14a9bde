from importlib.util import find_spec

import pytest


@pytest.fixture(autouse=True)
def botorch_kernel_is_not_required(monkeypatch):
    """The tests time nothing, and so need not spend a minute on compiling BoTorch's kernel."""
    if find_spec("botorch"):
        monkeypatch.setattr("benchmarks.botorch_kernel.require", lambda: None)
        monkeypatch.setattr("botorch.acquisition.multi_objective.logei._load_attempted", True)
