"""`ehvi front`."""

import io
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._extras import extra
from .._files import replace_file
from ..loop.outcomes import Outcomes
from ..problem.goals import Limit
from ..tables.writing import write
from . import opening
from .arguments import add_table_flags
from .experiments import OK
from .row_warnings import row_warnings
from .terminal import note


def _draw(result: Outcomes, file: str, source: Path) -> None:
    from .. import plot

    pyplot = extra("matplotlib.pyplot", "plot")
    figure = plot.front(result).figure
    if not file and not figure.canvas.required_interactive_framework:
        file = f"{source.stem}-front.png"
        note(f"there is no screen, so the picture goes to {file}")
    if file:
        path, picture = Path(file if Path(file).suffix else f"{file}.png"), io.BytesIO()
        figure.savefig(picture, format=path.suffix[1:])
        replace_file(path, picture.getvalue())
    else:
        pyplot.show()
    pyplot.close(figure)


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    add_table_flags(parser, "write a .csv or .xlsx file")
    where = "draw them, in a window or a file"
    parser.add_argument("--plot", nargs="?", const="", metavar="FILE", help=where)


def run(options: Namespace) -> None:
    """Print the rows that no other row dominates."""
    plan = opening.plan_of(options, needs_variables=False)
    experiments = opening.read(options, plan, with_variables=any(plan.known.values()))
    table, complete, result = experiments.table, experiments.having(OK), experiments.outcomes()
    rows = table.with_points([each.index for each in experiments.runs])
    for each in complete:
        for j, value in zip(table.columns, each.y, strict=False):
            rows[each.index][j] = value
    best = [each.index for each, on in zip(complete, result.on_front, strict=True) if on]
    note(*experiments.account())
    results = table.columns[: len(plan.results)]
    blank = sum(any(table.rows[i].cells[j] == "" for j in results) for i in experiments.left_out)
    if lacking := len(experiments.runs) - len(complete) + blank:
        note(f"left out {lacking} of {len(table.rows)} rows, which lack a result")
    if broken := len(result) - result.feasible.sum():
        note(f"{broken} rows break the limits on the results, and cannot be on the front")
    for text in options.limits:
        if not isinstance(plan.parsed_limits[text], Limit):
            note(f"{text!r} is about variables, so it restricts what is suggested, not this front")
    note(*row_warnings(experiments))
    if options.plot is not None:
        _draw(result, options.plot, options.file)
    write([table.header, *(rows[i] for i in best)], options.output)
    if (ref := result.ref) is not None:
        pairs = zip(result.objectives, ref, strict=True)
        where = ", ".join(f"{name}={value:.12g}" for name, value in pairs)
        note(f"hypervolume {result.hypervolume:.12g} at reference {where}")
