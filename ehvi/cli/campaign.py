"""From a table and its plan to an optimiser that has been told everything."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..loop.optimizer import Optimizer
from ..problem.variables import Categorical, Variable
from ..tables.cells import quoted
from ..tables.numbers import Numbers
from ..tables.words import FAILED, PENDING
from . import side_tables
from .columns import Choices
from .declarations import result_arguments, search_arguments, variable
from .experiments import OK, PARTIAL, Experiments
from .plan import lookup
from .rounding import divides, keeps, with_steps
from .syntax import Vary, is_numeral

MAX_MODELLED_ROWS = 2000


class Campaign:
    """The variables and candidates of a table. With `round_steps`, ranges get settable steps.

    Attributes:
        vary: Each variable, with what the tables add to the user's words.
        bounds: The same for the optimiser, by the plan's names.
        pool: The candidates that are untried and allowed, by their settings; or None.
    """

    def __init__(self, experiments: Experiments, round_steps: bool) -> None:
        self.experiments, self.plan = experiments, experiments.plan
        self.notes: list[str] = []
        self.runs = experiments.having(OK, PARTIAL, FAILED, PENDING)
        if len(self.runs) > MAX_MODELLED_ROWS:
            hint = "; to choose among rows without results, add --candidates"
            raise ValueError(
                f"{experiments.table.source.path}: the models take at most {MAX_MODELLED_ROWS:,} "
                f"experiments{hint if self.looks_like_a_pool() else ''}"
            )
        self._offers = side_tables.candidates(experiments) if self.plan.candidates else []
        self._points = [run.x for run in self.runs] + [offer.x for offer in self._offers]
        self._complete_known()
        self.vary: dict[str, Vary] = {}
        for name in self.plan.vary:
            with self.plan.blaming("vary", name):
                self.vary[name] = self._completed(name)
        if not self.plan.candidates:
            ruled = {name for rule in self.plan.rules for name in rule.names}
            for name, vary in with_steps(self.vary, self.plan.rules).items():
                if round_steps or name in ruled:
                    self.vary[name] = self._in_whole_minutes(name, vary)
        self.bounds = {name: self._variable(name) for name in self.vary}
        self.pool = self._pool() if self.plan.candidates else None
        self._note_strays()
        self.noisy = self.plan.singles.get("noisy", False)
        if "noisy" not in self.plan.singles and self._repeats_differ():
            self.noisy = True
            self.notes.append(
                "repeated experiments have different results, so the results are taken as noisy"
            )

    def _in_whole_minutes(self, name: str, vary: Vary) -> Vary:
        """Turn a default step of 36 seconds into one of three minutes."""
        column, given = self.experiments.columns[name], self.vary[name]
        clocked = isinstance(column, Numbers) and column.in_hours and not given.step
        if clocked and vary.step == 0.01 and divides(0.05, *vary.span or ()):
            return replace(vary, step=0.05)
        return vary

    def _repeats_differ(self) -> bool:
        seen: dict[tuple[Any, ...], float] = {}
        return any(
            seen.setdefault((k, *run.x.values()), value) != value
            for run in self.experiments.having(OK, PARTIAL)
            for k, value in enumerate(run.y)
            if not math.isnan(value)
        )

    def _complete_known(self) -> None:
        """Give the rows what the candidates know of them."""
        offers = {tuple(offer.x.values()): offer.known for offer in self._offers}
        for run in self.experiments.having(PARTIAL):
            known = offers.get(tuple(run.x.values()), {})
            pairs = zip(self.plan.results, run.y, strict=True)
            run.y = [known.get(name, y) if math.isnan(y) else y for name, y in pairs]
            run.status = PARTIAL if any(map(math.isnan, run.y)) else OK

    def _completed(self, name: str) -> Vary:
        vary = self.experiments.vary[name]
        formulas = filter(None, map(self.plan.formula, self.plan.known))
        sums = [*(rule.names for rule in self.plan.rules), *(weights for weights, _ in formulas)]
        worded = vary.choices or (self.runs and not self.experiments.numeric[name])
        if (summed := any(name in names for names in sums)) and worded:
            numerals = vary.choices and all(map(is_numeral, vary.choices))
            hint = "; for numbers, end the list in :ordered" if numerals else ""
            raise ValueError(f"it has choices, which cannot be part of a sum{hint}")
        if not vary.bare:
            return vary
        seen = list(dict.fromkeys(x[name] for x in self._points))
        if not seen:
            raise ValueError("the table has no values to go by; give a range, as 20:90, or choices")
        if len(seen) == 1:
            self.notes.append(f"{name} is {quoted(seen[0])} in every row, so it stays fixed")
        if not self.experiments.numeric[name]:
            return Vary(choices=tuple(seen))
        whole = all(value.is_integer() for value in seen) and not self.plan.candidates
        width = max(seen) - min(seen)  # 0 and 1 in a sum are pure parts, rather than off and on
        few = whole and 0 < width < 50 and not vary.log and not (summed and width == 1)
        return replace(vary, span=(min(seen), max(seen)), step=vary.step or (1.0 if few else None))

    def _variable(self, name: str) -> Variable:
        vary, column = self.vary[name], self.experiments.columns[name]
        path = lookup(self.plan.descriptors, name)
        if path and not vary.choices:
            raise ValueError(f"{name} is a number, but descriptors are for choices")
        if vary.whole and not all(x[name].is_integer() for x in self._points):
            vary = replace(vary, whole=False, step=vary.step or 1)
        if not vary.choices:
            return variable(vary)
        assert isinstance(column, Choices)
        retired = [
            c for c in dict.fromkeys(run.x[name] for run in self.runs) if c not in vary.choices
        ]
        self.notes += column.retirement(retired)
        every = [*vary.choices, *retired]
        numbers = side_tables.descriptors(self.experiments, name, path, every) if path else None
        return Categorical(vary.choices, numbers, retired)

    def _within(self, x: dict[str, Any], choices_too: bool) -> bool:
        for name, vary in self.vary.items():
            if vary.choices:
                if choices_too and x[name] not in vary.choices:
                    return False
            elif not min(ends := vary.span or vary.levels) <= x[name] <= max(ends):
                return False
        return True

    def _pool(self) -> dict[tuple[Any, ...], side_tables.Candidate]:
        allowed = [
            c for c in self._offers if self._within(c.x, True) and keeps(self.plan.rules, c.x, 1e-3)
        ]
        if barred := len(self._offers) - len(allowed):
            self.notes.append(f"{barred} candidates lie outside the variables' values or limits")
        # The first of equal rows stands.
        pool = {tuple(c.x.values()): c for c in reversed(allowed)}
        tried = {tuple(run.x.values()) for run in self.runs}
        return {point: c for point, c in reversed(pool.items()) if point not in tried}

    def _note_strays(self) -> None:
        if outside := [run.index for run in self.runs if not self._within(run.x, False)]:
            self.notes += [
                f"{len(outside)} rows lie outside the ranges of --vary; they are used all the same",
                f"outside the ranges: {self.experiments.named(outside)}",
            ]
        if broken := [run.index for run in self.runs if not keeps(self.plan.rules, run.x, 0.02)]:
            rows = self.experiments.named(broken)
            self.notes.append(f"outside the limits on the variables, and used all the same: {rows}")

    def looks_like_a_pool(self) -> bool:
        """Return whether so many rows lack results that they may be there to choose from."""
        waiting, done = self.experiments.having(PENDING, PARTIAL), self.experiments.having(OK)
        return not self.plan.candidates and len(waiting) >= max(3 * len(done), 20)

    def optimizer(self) -> Optimizer:
        """Return an optimiser that knows every experiment."""
        plan = self.plan
        pool = list(self.pool.values()) if self.pool else []
        known: dict[str, Any] = {}
        for name in self.experiments.known:
            if formula := plan.formula(name):
                known[name] = lambda x, f=formula: f[1] + sum(w * x[n] for n, w in f[0].items())
            elif pool:
                known[name] = [candidate.known[name] for candidate in pool]
        optimizer = Optimizer(
            self.bounds,
            noisy=self.noisy,
            known_constraints=None if self.pool is not None else plan.rules or None,
            candidates=[candidate.x for candidate in pool] or None,
            **search_arguments(plan),
            **result_arguments(plan, self.experiments.results, known),
        )
        if finished := self.experiments.having(OK, PARTIAL, FAILED):
            std = np.array([run.std for run in finished])
            optimizer.tell(
                [run.x for run in finished],
                [None if run.status == FAILED else run.y for run in finished],
                std=None if np.isnan(std).all() else std,
                partial=True,
            )
        optimizer.add_pending([run.x for run in self.experiments.having(PENDING)])
        return optimizer
