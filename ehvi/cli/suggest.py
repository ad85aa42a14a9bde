"""`ehvi suggest`."""

import math
from argparse import ArgumentParser, Namespace
from typing import Any

import numpy as np

from ..loop.optimizer import Optimizer
from ..proposal.proposer import SpaceExhausted
from ..tables.appending import append
from ..tables.cells import Cell, key, name_rows
from ..tables.numerals import show_number
from ..tables.replacing import require_writable
from ..tables.words import PENDING
from ..tables.writing import write
from . import opening
from .arguments import add_table_flags
from .campaign import Campaign
from .columns import as_cell
from .experiments import OK, PARTIAL
from .mixtures import unstated_mixture
from .rounding import COARSE, FINE, rounded
from .row_warnings import row_warnings
from .side_tables import Candidate
from .terminal import note, progress

Point = dict[str, Any]


def _ask(campaign: Campaign, count: int) -> tuple[Optimizer, list[Point]]:
    points: list[Point] = []
    with progress("suggesting", count) as step:
        optimizer = campaign.optimizer()
        for _ in range(count if campaign.pool is None else min(count, len(campaign.pool))):
            try:
                points.append(optimizer.ask())
            except SpaceExhausted:
                break
            step()
    return optimizer, points


def _chosen(campaign: Campaign, x: Point) -> Candidate:
    """Return the candidate that a proposal stands for."""

    def distance(candidate: Candidate) -> float:
        pairs = [(candidate.x[name], value) for name, value in x.items()]
        return sum(
            float(a != b) if isinstance(a, str) else abs(a - b) / (abs(a) + abs(b) or 1)
            for a, b in pairs
        )

    pool = campaign.pool or {}
    return pool.get(tuple(x.values())) or min(pool.values(), key=distance)


def _forecasts(campaign: Campaign, optimizer: Optimizer, points: list[Point]) -> list[list[Cell]]:
    d = len(campaign.plan.objectives)
    Y = np.array([run.y[:d] for run in campaign.experiments.having(OK, PARTIAL)]).reshape(-1, d)
    if not points or np.isfinite(Y).sum(axis=0).min() < 2:
        return [["" for _ in range(2 * d)] for _ in points]
    return [
        [float(f"{v:.{6 if k < d else 2}g}") if math.isfinite(v) else "" for k, v in enumerate(row)]
        for row in np.hstack(optimizer.predict(points))
    ]


def _new_row(campaign: Campaign, x: Point, candidate: Candidate | None) -> dict[int, Cell]:
    """Return the cells of an experiment that is yet to be run, by column."""
    experiments, row = campaign.experiments, {}
    for j, name in enumerate(experiments.table.header) if candidate else ():
        if (
            candidate
            and j not in experiments.table.columns
            and candidate.cells.get(key(name), "") != ""
        ):
            row[j] = candidate.cells[key(name)]
    for name, value in x.items():
        row[experiments.place[name]] = experiments.columns[name].cell(value)
    for name, value in candidate.known.items() if candidate else ():
        row[experiments.place[name]] = experiments.measured[name].cell(value)
    return row


def _advise(campaign: Campaign, found: int, wanted: int) -> None:
    if found < wanted:
        what = "combinations" if campaign.pool is None else "candidates"
        note(f"only {found} {what} are left to try")
    blocked = campaign.pool is None and not found and campaign.experiments.having(PENDING)
    if blocked or campaign.looks_like_a_pool():
        note("rows without results count as under way; to choose among them, add --candidates")
    if mixture := unstated_mixture(campaign):
        names, total = mixture[0], show_number(mixture[1])
        note(
            f"warning: {' + '.join(names)} is {total} in every row, but not in these suggestions; "
            f'to keep it, add --mixture "{",".join(names)}={total}"'
        )


def add_flags(parser: ArgumentParser) -> None:
    """Add this command's flags."""
    add_table_flags(parser, "write a .csv or .xlsx file")
    parser.add_argument("--append", action="store_true", help="add them, after a backup")


def run(options: Namespace) -> None:
    """Print the next experiments with their predicted objectives, and perhaps add them."""
    plan = opening.plan_of(options, needs_variables=True)
    experiments = opening.read(options, plan, with_variables=True)
    if adding := options.append and plan.candidates is not True:
        require_writable(options.file)
    bare = any(vary.bare for vary in plan.vary.values())
    round_steps, wanted = bool(options.append or plan.file or bare), plan.singles.get("n", 1)
    campaign = Campaign(experiments, round_steps)
    note(*campaign.notes, *experiments.account(), *row_warnings(experiments))
    optimizer, points = _ask(campaign, wanted)
    _advise(campaign, len(points), wanted)

    chosen = [_chosen(campaign, x) for x in points] if campaign.pool else []
    taken = {tuple(each.x.values()) for each in campaign.runs} if round_steps else set()
    for k, x in enumerate(points):
        points[k] = (
            chosen[k].x
            if chosen
            else rounded(x, campaign.bounds, plan.rules, COARSE if round_steps else FINE, taken)
        )
        taken |= {tuple(points[k].values())} if round_steps else set()
    header = [experiments.table.header[experiments.place[name]] for name in plan.vary]
    objectives = experiments.results[: len(plan.objectives)]
    header += [f"{kind} {name}" for kind in ("predicted", "std of") for name in objectives]
    forecasts = _forecasts(campaign, optimizer, points)
    rows = [[*map(as_cell, x.values()), *rest] for x, rest in zip(points, forecasts, strict=True)]
    if plan.candidates:
        header.append("candidate's row")
        rows = [[*row, float(each.number)] for row, each in zip(rows, chosen, strict=True)]
    try:
        if adding and points:
            new = [
                _new_row(campaign, x, chosen[k] if chosen else None) for k, x in enumerate(points)
            ]
            used = [each.index for each in experiments.runs]
            note(append(experiments.table, new, used, experiments.free_rows()))
        elif options.append and points:
            note(
                f"nothing to add: these are {name_rows(each.number for each in chosen)} of "
                f'{options.file}; type their results there, or "pending" while they run'
            )
    finally:  # the work is not lost if the table cannot take it
        write([header, *rows], options.output)
