"""`ehvi report`."""

from argparse import Namespace

from .. import report
from ..tables.cells import text
from ..tables.words import FAILED, PENDING
from . import opening
from .campaign import Campaign
from .experiments import OK, PARTIAL
from .goals import out_of_reach, outcomes
from .terminal import note, progress


def run(options: Namespace) -> None:
    """Write the page. Without variables it has the front and the progress alone."""
    options.output = options.output or options.file.parent / f"{options.file.stem}-report.html"
    if options.output.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"the report is a web page, so {options.output} must end in .html")
    plan = opening.plan_of(options, needs_variables=False)
    experiments = opening.read(options, plan, with_variables=True)
    campaign = Campaign(experiments, settable=True) if plan.vary else None
    notes = experiments.account() + (campaign.notes if campaign else []) + out_of_reach(experiments)
    note(*notes)
    runs, table = experiments.having(OK), experiments.table
    if campaign:
        runs = experiments.having(OK, PARTIAL, FAILED) + experiments.having(PENDING)
    cells = table.with_points([each.index for each in runs])
    shown = [experiments.place[name] for name in (*plan.results, *plan.vary)]
    columns = {
        name: [text(row[j]) or None for row in cells.values()]
        for j, name in enumerate(table.header)
        if name and j not in shown and any(row[j] != "" for row in cells.values())
    }
    with progress("writing the report"):
        report.write(
            campaign.optimizer().result() if campaign else outcomes(experiments),
            options.output,
            title=options.title or options.file.name,
            labels=[f"row {table.rows[each.index].number}" for each in runs],
            columns=columns,
            batch=0 if campaign and campaign.pool == {} else plan.singles.get("n", 1),
            notes=notes,
        )
    note(f"wrote {options.output}")
