"""Holding BLAS to one thread while the models work."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_thread_pools = cache(ThreadpoolController)


def one_blas_thread() -> AbstractContextManager[Any]:
    """On matrices of this size BLAS threads cost time, and their number would change the run."""
    return _thread_pools().limit(limits=1, user_api="blas")
