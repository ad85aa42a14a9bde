from importlib import import_module

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from ehvi.criteria import runtime


@pytest.fixture(params=runtime.AVAILABLE)
def kernel(request, monkeypatch):
    """Run the test on each build that this processor has."""
    monkeypatch.setattr(runtime, "kernel", import_module(f"ehvi._core.kernel_{request.param}"))


@pytest.fixture(params=["one-pass", "two-stage"])
def method(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture
def store(tmp_path):
    return tmp_path / "run ?#%.db"
