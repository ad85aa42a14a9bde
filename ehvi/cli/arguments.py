"""The commands' options."""

import argparse
from functools import partial
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..problem.variables import Categorical, Integer, Real, Variable
from ..tables.numerals import read_number
from ..tables.table import plain


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def _objective(maximize: bool, name: str) -> tuple[str, bool]:
    return name, maximize


def _number(text: str) -> float:
    if "," in text:
        raise ValueError(f"write {text!r} with a decimal point and no commas")
    return read_number(text, ".")


def _variable(text: str) -> tuple[str, Variable]:
    name, _, spec = text.partition("=")
    parts = [part.strip() for part in spec.split(":")]
    try:
        if not name.strip() or not spec:
            raise ValueError("write NAME=LOW:HIGH or NAME=A,B")
        # Choices such as 1:1,1:2 have a comma between each pair of colons.
        if len(parts) == 1 or (len(parts) > 2 and all("," in part for part in parts[1:-1])):
            choices = [choice.strip() for choice in spec.split(",")]
            if "" in choices or len({plain(choice) for choice in choices}) < len(choices):
                raise ValueError("a choice is empty or repeated")
            return name, Categorical(choices)
        if unknown := set(parts[2:]) - {"int", "log"}:
            raise ValueError(f"a range may end in :int and :log, not :{unknown.pop()}")
        kind: type = Integer if "int" in parts else Real
        return name, kind(_number(parts[0]), _number(parts[1]), "log" in parts)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text}: {error}") from None


def _reference(text: str) -> tuple[str, float]:
    name, equals, value = text.rpartition("=")
    try:
        if not equals:
            raise ValueError("write NAME=VALUE")
        return name, _number(value)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text}: {error}") from None


def parser() -> argparse.ArgumentParser:
    """Return the parser of the command line."""
    shared = _Parser(add_help=False)
    add = shared.add_argument
    add("file", type=Path, help="a CSV or xlsx table, one row an experiment; it is never changed")
    for flag, up in [("--maximize", True), ("--minimize", False)]:
        add(
            flag,
            dest="objectives",
            action="append",
            default=[],
            type=partial(_objective, up),
            metavar="COLUMN",
            help=f"an objective to {flag[2:]}; repeat for more",
        )
    add(
        "--ref",
        action="append",
        default=[],
        type=_reference,
        metavar="COLUMN=VALUE",
        help="the worst value of interest; give it for every objective or none",
    )
    add("--decimal", choices=[".", ","], metavar="MARK", help="'.' or ',', if the file is unclear")
    add("--encoding", help="for a text file that is not UTF-8, UTF-16 or Windows-1252")
    add("--sheet", help="the sheet of an xlsx file")
    add("-o", "--output", type=Path, metavar="FILE", help="write a .csv or .xlsx file")

    top = _Parser(prog="ehvi", description="Pareto fronts and next experiments from a table.")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True)
    front = commands.add_parser("front", parents=[shared], help="print the non-dominated rows")
    front.add_argument(
        "--plot", nargs="?", const="", metavar="FILE", help="draw them, in a window or a file"
    )
    add = commands.add_parser("suggest", parents=[shared], help="propose experiments").add_argument
    add(
        "--vary",
        action="append",
        required=True,
        type=_variable,
        metavar="COLUMN=VALUES",
        help="LOW:HIGH, LOW:HIGH:int, LOW:HIGH:log or A,B,C; repeat for more",
    )
    add("-n", type=int, default=1, help="how many experiments (default 1)")
    add("--noisy", action="store_true", help="the results have measurement noise")
    add("--seed", type=int, default=0)
    return top
