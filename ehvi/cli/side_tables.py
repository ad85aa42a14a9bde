"""The other tables that a plan may name: candidates, and descriptors of choices."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..tables.cells import Cell, key, listed, quoted
from ..tables.non_data_rows import non_data_rows
from ..tables.numbers import Numbers
from ..tables.table import Source, Table
from ..tables.words import Words, is_number
from .choices import match
from .columns import Choices, holds_numbers, read_column
from .experiments import CANDIDATE, Experiments
from .syntax import Vary


@dataclass(frozen=True)
class Candidate:
    """A row to choose: its settings, its known objectives, and its cells by their column's key."""

    number: int
    x: dict[str, Any]
    known: dict[str, float]
    cells: dict[str, Cell]


def _open(path: Path, names: list[str], experiments: Experiments) -> Table:
    return Table(Source(path, decimal=experiments.table.source.decimal), names)


def candidates(experiments: Experiments) -> list[Candidate]:
    """Return the rows among which the plan chooses.

    A variable that only they show to be a number is marked as one in `experiments`.
    """
    plan = experiments.plan
    known = [
        name for name in plan.objectives if name in experiments.known and not plan.formula(name)
    ]
    if not isinstance(plan.candidates, Path):
        table, found = experiments.table, []
        for run in experiments.having(CANDIDATE):
            for name in known:
                if run.index not in experiments.measured[name].values:
                    table.fail(
                        run.index, experiments.place[name], "a known objective needs a number"
                    )
            values = {name: experiments.measured[name].values[run.index] for name in known}
            found.append(Candidate(table.rows[run.index].number, run.x, values, {}))
        return found
    table, words = _open(plan.candidates, [*known, *plan.vary], experiments), experiments.words
    place = dict(zip(table.names, table.columns, strict=True))
    variables = {place[name]: vary.listed for name, vary in experiments.vary.items()}
    left_out = non_data_rows(table, table.columns[: len(known)], variables, words)
    rows = [i for i in range(len(table.rows)) if i not in left_out]
    table.require_whole_cells(rows)
    for name, vary in plan.vary.items():
        if vary.bare and not experiments.runs:
            experiments.numeric[name] = holds_numbers(
                [table.rows[i].cells[place[name]] for i in rows], words
            )
    table.settle_mark(rows, [j for name, j in place.items() if experiments.numeric.get(name, True)])
    columns: dict[str, Numbers | Choices] = {}
    for name, j in place.items():
        own = experiments.columns.get(name) or experiments.measured[name]
        vary = experiments.vary.get(name, Vary())
        if isinstance(own, Choices):  # spelled as the experiments spell them
            vary = Vary(choices=(*vary.choices, *own.others))
        as_shown = not isinstance(own, Numbers) or own.in_percent or not own.values
        numeric, given = experiments.numeric.get(name, True), plan.numbers_for(name)
        columns[name] = read_column(
            table, j, rows, vary, numeric, words, table.header[j], given, as_shown
        )
        experiments.warnings += [f"{plan.candidates}: {line}" for line in columns[name].warnings]
    if left_out:
        reasons = [f"row {table.rows[i].number} ({why})" for i, why in left_out.items()]
        experiments.warnings.append(f"{plan.candidates}: left out {listed(reasons)}")
    cells = table.with_points(rows)
    return [
        Candidate(
            table.rows[i].number,
            {name: columns[name].values[i] for name in plan.vary},
            {name: columns[name].values[i] for name in known},
            {key(name): cell for name, cell in zip(table.header, cells[i], strict=True) if name},
        )
        for i in rows
    ]


def descriptors(
    experiments: Experiments, name: str, path: Path, choices: list[str]
) -> dict[str, list[float]]:
    """Return each choice's numbers, from a table that has the variable's column."""
    table = _open(path, [name], experiments)
    (first,) = table.columns
    rows: dict[str, int] = {}
    for i, row in enumerate(table.rows):
        if (choice := match(row.cells[first], choices)) is not None and rows.setdefault(
            choice, i
        ) != i:
            table.fail(i, first, f"{quoted(choice)} has a row already")
    if missing := [quoted(choice) for choice in choices if choice not in rows]:
        raise ValueError(f"{path} has no row for {listed(missing)}")
    used = list(rows.values())
    table.require_whole_cells(used)
    places = [
        j
        for j in range(len(table.header))
        if j != first and 2 * sum(is_number(table.rows[i].cells[j]) for i in used) >= len(used)
    ]
    if not places:
        raise ValueError(f"{path} has no column of numbers")
    table.settle_mark(used, places)
    experiments.warnings.append(f"{name} is described by {listed(table.header[j] for j in places)}")
    columns = [read_column(table, j, used, Vary(), True, Words(), "", (), True) for j in places]
    return {choice: [column.values[i] for column in columns] for choice, i in rows.items()}
