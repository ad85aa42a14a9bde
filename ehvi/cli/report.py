"""`ehvi report`."""

import math
from argparse import ArgumentParser, Namespace

import numpy as np

from .. import report
from ..loop.result import Result
from ..tables.cells import text
from ..tables.words import FAILED, PENDING
from . import opening
from .arguments import add_table_flags
from .campaign import Campaign
from .experiments import OK, PARTIAL, Experiments, Run
from .row_warnings import row_warnings
from .terminal import note, progress


def _behind(result: Result, experiments: Experiments) -> list[list[Run]]:
    """Return each evaluation's rows: several, where later ones complete or repeat a partial one."""
    finished = experiments.having(OK, PARTIAL, FAILED)
    X, W = result.X, np.hstack([result.Y, result.C])
    measured = [name not in experiments.known for name in experiments.plan.results]

    def agrees(run: Run, k: int) -> bool:
        settings = [(value, X[k][name]) for name, value in run.x.items()]
        if not all(a == b if isinstance(a, str) else math.isclose(a, b) for a, b in settings):
            return False
        if run.status == FAILED:
            return bool(np.isnan(W[k]).all())
        return bool((np.isnan(run.y) | (W[k] == run.y))[measured].all())

    groups: list[list[Run]] = []
    for run in finished:
        if len(X) == len(finished) or (len(groups) < len(X) and agrees(run, len(groups))):
            groups.append([run])
        else:
            next((group for k, group in enumerate(groups) if agrees(run, k)), []).append(run)
    return groups + [[run] for run in experiments.having(PENDING)]


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    add_table_flags(parser, "the page (default NAME-report.html)")
    parser.add_argument("--title", help="its heading")


def run(options: Namespace) -> None:
    """Write the page. Without variables it has the front and the progress alone."""
    options.output = options.output or options.file.parent / f"{options.file.stem}-report.html"
    if options.output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report is a web page, so {options.output} must end in .html")
    plan = opening.plan_of(options, needs_variables=False)
    experiments = opening.read(options, plan, with_variables=True)
    campaign = Campaign(experiments, round_steps=True) if plan.vary else None
    notes = experiments.account() + (campaign.notes if campaign else []) + row_warnings(experiments)
    note(*notes)
    with progress("writing the report"):
        result = campaign.optimizer().result() if campaign else experiments.outcomes()
        groups = [[each] for each in experiments.having(OK)]
        if isinstance(result, Result):
            groups = _behind(result, experiments)
        cells = experiments.table.with_points([group[-1].index for group in groups]).values()
        shown = [experiments.place[name] for name in (*plan.results, *plan.vary)]
        report.write(
            result,
            options.output,
            title=options.title or options.file.name,
            labels=[experiments.named(each.index for each in group) for group in groups],
            columns={
                name: [text(row[j]) or None for row in cells]
                for j, name in enumerate(experiments.table.header)
                if name and j not in shown and any(row[j] != "" for row in cells)
            },
            batch=0 if campaign and campaign.pool == {} else plan.singles.get("n", 1),
            notes=notes[1:] if campaign else notes,  # with variables, the page counts every row
        )
    note(f"wrote {options.output}")
