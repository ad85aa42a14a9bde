"""`optimize`: the loop that calls the user's function."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, suppress
from typing import Any

from numpy.typing import ArrayLike
from tqdm import tqdm

from .._arrays import Directions, one_of, whole_number
from ..campaign.evaluation import Evaluation
from ..campaign.store import StoreError
from ..proposal.proposer import SpaceExhausted
from .engine import Engine
from .optimizer import Optimizer
from .result import Result

FAILURES_THAT_MEAN_A_BUG = 8


class _InPlace(Executor):
    """Runs a call at once, in the caller's thread."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Return a finished future."""
        future: Future[Any] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except Exception as error:
            future.set_exception(error)
        return future


class _Run:
    """Keeps `n_workers` evaluations going, and records each as it ends."""

    def __init__(self, engine: Engine, budget: int, raises: bool) -> None:
        self.engine, self.budget, self.raises = engine, budget, raises
        self.running: dict[Future[Any], Evaluation] = {}
        self.errors: list[BaseException] = []
        self.exhausted: SpaceExhausted | None = None

    def results(
        self, f: Callable[[Any], Any], executor: Executor, n_workers: int
    ) -> Iterator[None]:
        """Yield after each result."""
        while True:
            # Results go first, so that they are safe, and the next proposal knows them.
            if done := next((future for future in self.running if future.done()), None):
                self.record(done)
                yield
            elif len(self.running) < n_workers and (point := self.next_point()):
                x = self.engine.problem.space.present(point.values)
                self.running[executor.submit(f, x)] = point
            elif self.running:
                wait(self.running, return_when=FIRST_COMPLETED)
            else:
                return

    def next_point(self) -> Evaluation | None:
        """Return a point to run, if the budget and the space have one."""
        self.exhausted = None
        try:
            return self.engine.claim(self.budget)
        except SpaceExhausted as error:
            self.exhausted = error
            return None

    def record(self, future: Future[Any]) -> None:
        """Record a finished evaluation. One that raises from here stays pending."""
        values, error = self.running[future].values, future.exception()
        if error and (isinstance(error, BrokenExecutor) or not isinstance(error, Exception)):
            raise error
        y = error or future.result()
        x = self.engine.problem.space.present(values)
        try:
            failed = error or self.engine.problem.outputs.parse(y)[1] is None
        except ValueError as malformed:
            malformed.add_note(f"At {x}, f returned {y!r}.")
            raise
        if failed:
            self.errors.append(error or ValueError(f"f returned {y} at {x}"))
            if self.raises:
                raise self.errors[-1]
            del self.errors[FAILURES_THAT_MEAN_A_BUG:]  # tracebacks can hold much memory
        try:
            self.engine.record([values], [y])
        except StoreError:
            self.engine.leave_store()  # so that `wind_up` can keep this result in memory
            raise
        del self.running[future]
        self.check_for_bug(FAILURES_THAT_MEAN_A_BUG)

    def check_for_bug(self, failures: int) -> None:
        """Raise the first error if there have been that many, and no success."""
        if len(self.errors) >= failures and "ok" not in self.engine.result().status:
            first = next((e for e in self.errors if e.__traceback__ or e.__cause__), self.errors[0])
            first.add_note(f"The first {len(self.errors)} evaluations all failed: check f.")
            raise first

    def wind_up(self, patient: bool) -> None:
        """Cancel what has not started, and keep what has ended or, if `patient`, will end."""
        started = [future for future in self.running if future.done() or not future.cancel()]
        for future in started:
            if patient:
                self.record(future)
            elif future.done() and self.running[future] in self.engine.pending():
                with suppress(BaseException):  # an earlier error is on its way to the user
                    self.record(future)


def _workers(executor: Executor | None, n_workers: int | None, stack: ExitStack) -> tuple[Any, int]:
    if n_workers is None:
        n_workers = 1 if executor is None else getattr(executor, "_max_workers", None)
        if n_workers is None:
            raise ValueError("say by n_workers how many evaluations the executor can run at once")
    n_workers = whole_number("n_workers", n_workers)
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
    if hasattr(executor, "get_executor"):
        raise ValueError("executor is a Dask client: pass client.get_executor()")
    if executor is None and n_workers > 1:
        executor = ThreadPoolExecutor(n_workers)
        stack.callback(executor.shutdown, wait=False)
    return executor or _InPlace(), n_workers


def optimize(
    f: Callable[[Any], Any],
    bounds: Any,
    budget: int = 100,
    ref: ArrayLike | None = None,
    maximize: Directions = False,
    seed: int | None = 0,
    *,
    callback: Callable[[Result], Any] | None = None,
    on_error: str = "record",
    executor: Executor | None = None,
    n_workers: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Find the Pareto front of an expensive function within a budget of calls.

    Ctrl-C returns what has been evaluated. An exception that ends the run carries it too, as its
    attribute `result`.

    Args:
        f: Takes one point, and returns its objectives in any form that `Optimizer.tell` takes.
        bounds: A list of `(low, high)`, or a dict of variables.
        budget: The number of evaluations, counting failed ones and those already in the store.
        ref: The worst values that are still of interest. By default it follows the front.
        maximize: One bool, or one for each objective.
        seed: With one worker, the same seed gives the same run.
        callback: Gets the result so far after each evaluation, and returns True to stop.
        on_error: `"record"` an evaluation that raises or returns NaN as failed, and go on; or
            `"raise"`. If the first eight all fail, the first error is raised either way.
        executor: Any `concurrent.futures.Executor` on which to call `f`.
        n_workers: How many evaluations run at once; in threads if there is no `executor`.
        progress: Whether to show a progress bar. By default, only on a terminal.
        **options: The other arguments of `Optimizer`, such as `constraints`, `noisy` and `store`.

    Examples:
        >>> result = optimize(lambda x: [x[0] ** 2, (x[0] - 1) ** 2], [(-1, 2)], budget=12)
        >>> result.Y.shape
        (12, 2)
    """
    if not callable(f) or not (callback is None or callable(callback)):
        raise ValueError("f and callback must be functions")
    budget = whole_number("budget", budget)
    raises = one_of("on_error", on_error, ("record", "raise")) == "raise"
    with ExitStack() as stack:
        workers = _workers(executor, n_workers, stack)
        optimizer = stack.enter_context(Optimizer(bounds, ref, maximize, seed, **options))
        run, reason = _Run(optimizer.engine, budget, raises), "budget"
        hidden = None if progress is None else not progress
        initial = min(budget, len(optimizer.result()))
        bar = stack.enter_context(tqdm(total=budget, initial=initial, unit="eval", disable=hidden))
        try:
            for _ in run.results(f, *workers):
                result = optimizer.engine.result()
                if not bar.disable:
                    bar.set_postfix_str(f"hypervolume {result.hypervolume:.6g}", refresh=False)
                    bar.update(len(result) - bar.n)
                if callback and callback(result):
                    reason = "callback"
                    break
            else:
                run.check_for_bug(1)
            run.wind_up(patient=True)
        except KeyboardInterrupt:
            reason = "interrupted"
            run.wind_up(patient=False)
        except Exception as error:
            run.wind_up(patient=False)
            vars(error)["result"] = optimizer.engine.result()
            error.add_note("The finished evaluations are in this exception's `result` attribute.")
            raise
        result = optimizer.result()

    if reason == "budget" and run.exhausted:
        reason = "exhausted"
    if reason in ("exhausted", "interrupted"):
        why = run.exhausted if reason == "exhausted" else "interrupted"
        warnings.warn(f"stopped after {len(result)} of {budget} evaluations: {why}", stacklevel=2)
    result.stop_reason = reason
    return result
