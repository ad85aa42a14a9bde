"""Where `optimize` calls the user's function."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from .._arrays import whole_number


class Workers:
    """The user's executor, threads of our own, or the caller's thread. `count` run at once."""

    def __init__(self, executor: Executor | None, count: int | None, stack: ExitStack) -> None:
        if hasattr(executor, "get_executor"):
            raise ValueError("executor is a Dask client: pass client.get_executor()")
        if executor is not None and not hasattr(executor, "submit"):
            raise ValueError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if count is None:
            count = 1 if executor is None else getattr(executor, "_max_workers", None)
        if count is None:
            raise ValueError("say by n_workers how many evaluations the executor can run at once")
        self.count = whole_number("n_workers", count)
        if executor is None and self.count > 1:
            executor = ThreadPoolExecutor(self.count)
            stack.callback(executor.shutdown, wait=False)
        self._executor: Any = executor
        self._dask = any(c.__module__.startswith("distributed.") for c in type(executor).__mro__)

    def submit(self, f: Callable[[Any], Any], x: Any) -> Future[Any]:
        """Start one real call."""
        if self._dask:  # which would otherwise replay its answer to an equal x
            return self._executor.submit(f, x, pure=False)
        if self._executor is not None:
            return self._executor.submit(f, x)
        future: Future[Any] = Future()
        try:
            future.set_result(f(x))
        except Exception as error:
            future.set_exception(error)
        return future

    def withdraw(self, future: Future[Any]) -> bool:
        """Cancel a call if it has not started. Dask does not tell, so its calls are left to end."""
        return not self._dask and not future.done() and future.cancel()
