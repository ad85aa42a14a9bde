"""`ehvi front` and `ehvi suggest`."""

import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .._extras import extra
from ..problem.outputs import Outputs
from ..problem.variables import Categorical, Real, Variable
from ..tables.numerals import show_number
from ..tables.reading import Cell
from ..tables.table import Table, plain
from ..tables.writing import write

if TYPE_CHECKING:
    from ..loop.outcomes import Outcomes

MAX_MODELLED_ROWS = 2000
MAX_SUGGESTIONS = 500


def note(message: str) -> None:
    """Say something on standard error."""
    print(message, file=sys.stderr)


def _open(options: Namespace, variables: list[str], *outputs: Any) -> tuple[Table, dict[str, Any]]:
    """Return the table, whose first columns are the objectives, and arguments to describe them."""
    if not options.objectives:
        raise ValueError("name the objectives' columns by --maximize and --minimize")
    for path in map(Path, filter(None, outputs)):
        if path.exists() and path.samefile(options.file):
            raise ValueError(f"{path} is the input, which is never changed; write to another file")
    names, maximize = map(list, zip(*options.objectives, strict=True))
    ref = {plain(name): value for name, value in options.ref}
    if ref and set(ref) != set(map(plain, names)):
        raise ValueError(f"give --ref for exactly these columns, or none: {', '.join(names)}")
    table = Table(options.file, names + variables, options.encoding, options.sheet)
    return table, {
        "objectives": [table.header[j] for j in table.columns[: len(names)]],
        "maximize": maximize,
        "ref": [ref[plain(name)] for name in names] if ref else None,
    }


def _draw(result: "Outcomes", file: str, source: Path) -> None:
    from .. import plot

    pyplot = extra("matplotlib.pyplot", "plot")
    figure = plot.front(result).figure
    if not file and not figure.canvas.required_interactive_framework:
        file = f"{source.stem}-front.png"
        note(f"there is no screen, so the picture goes to {file}")
    if file:
        figure.savefig(file)
    else:
        pyplot.show()
    pyplot.close(figure)


def front(options: Namespace) -> None:
    """Print the rows that no other row dominates."""
    from ..loop.outcomes import Outcomes

    table, outputs = _open(options, [], options.output, options.plot)
    table.read_numbers(table.columns, options.decimal)
    table.use_decimal_points()
    rows = [row for row in table.rows if all(row[j] != "" for j in table.columns)]
    if skipped := len(table.rows) - len(rows):
        note(f"left out {skipped} of {len(table.rows)} rows, which lack a result")
    Y = np.array([[row[j] for j in table.columns] for row in rows]).reshape(-1, len(table.columns))
    result = Outcomes(Outputs.declare(constraints=0, **outputs), Y)
    best = [row for row, on_front in zip(rows, result.on_front, strict=True) if on_front]
    if options.plot is not None:
        _draw(result, options.plot, options.file)
    write([table.header, *best], options.output)
    if (ref := result.ref) is not None:
        pairs = zip(result.objectives, ref, strict=True)
        where = ", ".join(f"{name}={value:.12g}" for name, value in pairs)
        note(f"hypervolume {result.hypervolume:.12g} at reference {where}")


def _point(table: Table, i: int, variables: dict[int, Variable]) -> dict[str, Any]:
    x = {}
    for j, variable in variables.items():
        if (cell := table.rows[i][j]) == "":
            table.fail(i, j, "it is empty, but the row has other values")
        if isinstance(variable, Categorical):
            cell = table.choice(i, j, variable.choices)
        try:
            x[table.header[j]] = variable.check(cell)
        except ValueError as error:
            table.fail(i, j, error)
    return x


def _rounded(variable: Variable, value: Any) -> Any:
    """Round a real to about a ten-thousandth of its range, which is what people can set."""
    if not isinstance(variable, Real):
        return value
    scale = min(variable.high - variable.low, value if variable.log else math.inf)
    return min(max(round(value, 4 - math.floor(math.log10(scale))), variable.low), variable.high)


def _cell(value: Any) -> Cell:
    """Return a choice that is a plain number as one, so that a workbook can calculate with it."""
    try:
        return (
            float(value)
            if not isinstance(value, str) or show_number(float(value)) == value
            else value
        )
    except ValueError:
        return str(value)


def suggest(options: Namespace) -> None:
    """Print the next experiments, with their predicted objectives."""
    from ..loop.optimizer import Optimizer
    from ..proposal.proposer import SpaceExhausted

    if not 1 <= options.n <= MAX_SUGGESTIONS:
        raise ValueError(f"-n must be from 1 to {MAX_SUGGESTIONS}")
    table, outputs = _open(options, [name for name, _ in options.vary], options.output)
    d = len(options.objectives)
    variables = dict(zip(table.columns[d:], (v for _, v in options.vary), strict=True))
    used = [i for i, row in enumerate(table.rows) if any(row[j] != "" for j in table.columns)]
    if len(used) > MAX_MODELLED_ROWS:
        raise ValueError(f"{options.file}: suggest takes at most {MAX_MODELLED_ROWS:,} experiments")
    numeric = [j for j in table.columns if not isinstance(variables.get(j), Categorical)]
    table.read_numbers(numeric, options.decimal)
    runs = [
        (_point(table, i, variables), [table.rows[i][j] for j in table.columns[:d]]) for i in used
    ]
    done = [(x, y) for x, y in runs if "" not in y]

    repeats_differ = len({(*x.values(), *y) for x, y in done}) > len(
        {(*x.values(),) for x, _ in done}
    )
    if repeats_differ and not options.noisy:
        note("repeated experiments have different results, so the results are taken as noisy")
    bounds = {table.header[j]: variable for j, variable in variables.items()}
    if outside := sum(
        any(abs(v.encode(x[k]) - 0.5) > 0.5 for k, v in bounds.items()) for x, _ in runs
    ):
        note(f"{outside} rows lie outside the ranges of --vary; they are used all the same")
    optimizer = Optimizer(
        bounds, seed=options.seed, noisy=options.noisy or repeats_differ, **outputs
    )
    optimizer.tell([x for x, _ in done], [y for _, y in done])
    optimizer.add_pending([x for x, y in runs if "" in y])
    note(f"{len(done)} experiments with results, {len(runs) - len(done)} pending")

    try:
        asked = optimizer.ask(options.n)
    except SpaceExhausted:
        asked = []
    if len(asked) < options.n:
        note(f"only {len(asked)} combinations are left to try")
    points = [{name: _rounded(bounds[name], value) for name, value in x.items()} for x in asked]
    forecasts: Any = [[""] * 2 * d] * len(points)
    if len(done) > 1 and points:
        numbers = np.hstack(optimizer.predict(points))
        forecasts = [
            [float(f"{v:.{6 if k < d else 2}g}") for k, v in enumerate(r)] for r in numbers
        ]
    header = [
        f"{kind} {name}" for kind in ("predicted", "std of") for name in outputs["objectives"]
    ]
    rows = [[*map(_cell, x.values()), *rest] for x, rest in zip(points, forecasts, strict=True)]
    write([[*bounds, *header], *rows], options.output)
