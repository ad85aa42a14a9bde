"""`optimize`: the loop that calls the user's function."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from contextlib import ExitStack, suppress
from typing import Any

from numpy.typing import ArrayLike
from tqdm import tqdm

from .._arrays import Directions, one_of, whole_number
from .._warning import warn
from ..campaign.evaluation import Evaluation
from ..campaign.store import StoreError
from ..proposal.proposer import SpaceExhausted
from .engine import Engine
from .optimizer import Optimizer
from .result import Result
from .workers import Workers

FAILURES_THAT_MEAN_A_BUG = 8


class _Run:
    """Keeps the workers busy, and records each evaluation as it ends."""

    def __init__(self, engine: Engine, workers: Workers, budget: int, raises: bool) -> None:
        self.engine, self.workers, self.budget, self.raises = engine, workers, budget, raises
        self.running: dict[Future[Any], Evaluation] = {}
        self.errors: list[BaseException] = []
        self.succeeded = False
        self.exhausted: SpaceExhausted | None = None

    def results(self, f: Callable[[Any], Any]) -> Iterator[None]:
        """Yield after each result."""
        while True:
            # Results go first, so that they are safe, and the next proposal knows them.
            if done := next((future for future in self.running if future.done()), None):
                self.record(done)
                yield
            elif len(self.running) < self.workers.count and (point := self.next_point()):
                x = self.engine.problem.space.present(point.values)
                self.running[self.workers.submit(f, x)] = point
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
        point, error = self.running[future], future.exception()
        if error and (isinstance(error, BrokenExecutor) or not isinstance(error, Exception)):
            raise error
        y = future.result() if error is None else error
        x = self.engine.problem.space.present(point.values)
        try:
            succeeded = self.engine.answer(point, y, keep_failure=not self.raises)
        except StoreError:
            self.engine.leave_store()  # so that `wind_up` can keep this result in memory
            raise
        except ValueError as malformed:
            malformed.add_note(f"At {x}, f returned {y!r}.")
            raise
        if not succeeded:
            self.errors.append(ValueError(f"f returned {y} at {x}") if error is None else error)
            if self.raises:
                raise self.errors[-1]
            del self.errors[FAILURES_THAT_MEAN_A_BUG:]  # tracebacks can hold much memory
        self.succeeded |= succeeded
        del self.running[future]
        self.check_for_bug(FAILURES_THAT_MEAN_A_BUG)

    def check_for_bug(self, failures: int) -> None:
        """Raise the first error if there have been that many, and no success."""
        if self.succeeded or len(self.errors) < failures or "ok" in self.engine.result().status:
            return
        first = next((e for e in self.errors if e.__traceback__ or e.__cause__), self.errors[0])
        first.add_note(f"The first {len(self.errors)} evaluations all failed: check f.")
        raise first

    def wind_up(self, patient: bool) -> None:
        """Cancel what has not started, and keep what has ended or, if `patient`, will end."""
        if patient:
            for future in [f for f in self.running if not self.workers.withdraw(f)]:
                self.record(future)
            return
        for future in [f for f in self.running if f.done() or not f.cancel()]:
            with suppress(BaseException):  # an earlier error is on its way to the user
                self.engine.refresh()  # it may have struck just after a commit
                pending = {e.number for e in self.engine.pending()}
                if future.done() and self.running[future].number in pending:
                    self.record(future)


def optimize(
    f: Callable[[Any], Any],
    bounds: Any,
    budget: int = 100,
    ref: ArrayLike | Mapping[str, float] | None = None,
    maximize: Directions | Mapping[str, bool] = False,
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
        workers = Workers(executor, n_workers, stack)
        optimizer = stack.enter_context(Optimizer(bounds, ref, maximize, seed, **options))
        run, reason = _Run(optimizer.engine, workers, budget, raises), "budget"
        hidden = None if progress is None else not progress
        initial = min(budget, len(optimizer.result()))
        bar = stack.enter_context(tqdm(total=budget, initial=initial, unit="eval", disable=hidden))
        try:
            for _ in run.results(f):
                if bar.disable and not callback:
                    continue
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
        warn(f"stopped after {len(result)} of {budget} evaluations: {why}")
    result.stop_reason = reason
    return result
