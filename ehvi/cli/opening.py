"""What the commands begin with: the plan, and the table as it reads it."""

from argparse import Namespace
from pathlib import Path

from . import planfile
from .arguments import flagged
from .experiments import Experiments, open_table
from .plan import Plan


def plan_of(options: Namespace, needs_variables: bool) -> Plan:
    """Return the campaign's file, if there is one, under the flags."""
    plan, path = flagged(options), options.config or planfile.beside(options.file)
    if not options.no_config and (options.config or path.exists()):
        plan = planfile.read(path).under(plan)
    if not plan.objectives:
        options.file.stat()  # a mistyped name is the likelier cause
    settle_candidates(plan, options.file)
    plan.check(needs_variables)
    inputs = [options.file, plan.file, plan.candidates, *plan.descriptors.values()]
    for output in map(Path, filter(None, [options.output, getattr(options, "plot", None)])):
        if not output.parent.is_dir():
            raise ValueError(f"{output}: there is no folder {output.parent}")
        for path in inputs if output.exists() else ():
            if isinstance(path, Path) and path.exists() and output.samefile(path):
                raise ValueError(
                    f"{output} is the input, which is never changed by -o; write to another file"
                )
    return plan


def settle_candidates(plan: Plan, table: Path) -> None:
    """Take a table that is named as its own candidates for its rows without results."""
    if isinstance(plan.candidates, Path) and table.exists() and plan.candidates.samefile(table):
        plan.candidates = True


def read(options: Namespace, plan: Plan, with_variables: bool) -> Experiments:
    """Return the table's experiments."""
    as_shown = plan.file is not None or options.command == "report"
    return Experiments(open_table(options.file, plan), plan, with_variables, as_shown)
