"""The commands' flags."""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from ..tables.cells import key
from . import syntax
from .plan import METHODS, SINGLES, Plan
from .planfile import CHOICES

# A script may have shortened these, and newer flags must not make that ambiguous.
_FIRST = [
    "--maximize",
    "--minimize",
    "--ref",
    "--decimal",
    "--encoding",
    "--sheet",
    "--output",
    "--help",
]
_RELEASED = {"front": [*_FIRST, "--plot"], "suggest": [*_FIRST, "--vary", "--noisy", "--seed"]}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see --help)\n")


def _checked(read: Callable[[str], Any]) -> Callable[[str], Any]:
    def checked(text: str) -> Any:
        try:
            return read(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(f"{text}: {error}") from None

    return checked


def _named(
    read: Callable[[str], Any], bare: Any = None, last: bool = False
) -> Callable[[str], Any]:
    """Return a reader of NAME=VALUE, and of NAME alone if `bare` is its value."""

    def named(text: str) -> tuple[str, Any]:
        name, equals, value = text.rpartition("=") if last else text.partition("=")
        if not equals and bare is not None and text.strip():
            return text, bare
        if not (name.strip() and value.strip()):
            raise ValueError("write NAME=VALUE")
        return name, read(value)

    return _checked(named)


def _limit(text: str) -> str:
    syntax.sides(text)
    return text


def _std(text: str) -> str | float:
    return syntax.number(text) if syntax.is_numeral(text) else text


def _campaign() -> _Parser:
    """Return the flags that every command has."""
    parser = _Parser(add_help=False)
    parser.add_argument("file", type=Path, help="a CSV or xlsx table, one row an experiment")
    parser.add_argument(
        "--config",
        type=Path,
        metavar="FILE",
        help="the campaign's file, if it is not NAME.ehvi.toml",
    )

    def repeated(flag: str, read: Any, metavar: str, help: str, dest: str = "") -> None:
        add(
            flag,
            dest=dest or flag[2:],
            action="append",
            default=[],
            type=read,
            metavar=metavar,
            help=help,
        )

    add = parser.add_argument_group("results (repeat a flag for more columns)").add_argument
    number = _named(syntax.number, last=True)
    repeated("--maximize", lambda name: (name, "maximize"), "COLUMN", "an objective", "objectives")
    repeated("--minimize", lambda name: (name, "minimize"), "COLUMN", "an objective", "objectives")
    repeated(
        "--target", number, "COLUMN=VALUE", "an objective to bring close to a value", "objectives"
    )
    repeated("--ref", number, "COLUMN=VALUE", "an objective's worst value of interest")
    repeated("--std", _named(_std), "COLUMN=ERRORS", "its standard errors: a column or a number")
    repeated(
        "--known", _named(str, ""), "COLUMN[=SUM]", "an objective from the candidates, or as 2*A+B"
    )
    add("--noisy", action=argparse.BooleanOptionalAction, help="the results have measurement noise")

    add = parser.add_argument_group("variables").add_argument
    forms = "20:90, 20:90:STEP, 1:8:int, 0.01:1:log, A,B,C or 1,2,5:ordered; or as in the table"
    repeated("--vary", _named(syntax.vary, syntax.Vary()), "COLUMN[=VALUES]", forms)
    repeated(
        "--mixture", _checked(syntax.mixture), "A,B,C=TOTAL", "variables with a fixed sum", "limits"
    )
    forms = '"A + 2*B <= 50", "at most 2 of A,B,C", or on a result "purity >= 95"'
    repeated("--limit", _checked(_limit), "LIMIT", forms, "limits")
    add(
        "--candidates",
        nargs="?",
        const=True,
        type=Path,
        metavar="FILE",
        help="choose among its rows; without FILE, among this table's rows without results",
    )
    repeated("--descriptors", _named(Path), "COLUMN=FILE", "numbers that describe each choice")

    add = parser.add_argument_group("reading the table").add_argument
    meanings = "a number, pending, missing, failed; skip or keep for its row"
    repeated("--word", _named(syntax.meaning, last=True), "WORD=MEANING", meanings, "words")
    add(
        "--decimal", choices=CHOICES["decimal"], metavar="MARK", help="'.' or ',', if it is unclear"
    )
    add("--encoding", help="for a text file that is not UTF-8, UTF-16 or Windows-1252")
    add("--sheet", help="the sheet of an xlsx file")
    add("--no-header", dest="header", action="store_false", default=None, help="every row is data")
    add("--skip-hidden", action=argparse.BooleanOptionalAction, help="leave out hidden rows")
    return parser


def _search() -> _Parser:
    parser = _Parser(add_help=False)
    add = parser.add_argument_group("the search").add_argument
    add("-n", type=int, help="how many experiments a round has (default 1)")
    add("--seed", type=int, help="which random numbers (default 0)")
    add("--initial", type=int, metavar="COUNT", help="how many are spread out before models choose")
    for name in METHODS:
        add(f"--{name}", choices=CHOICES[name], help="as for ehvi.Optimizer")
    return parser


def _parser() -> argparse.ArgumentParser:
    top = _Parser(prog="ehvi", description="A campaign of experiments, kept in a spreadsheet.")
    top.add_argument("--version", action="version", version=__version__)
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, help: str, output: str = "") -> Callable[..., Any]:
        parents = [_campaign()] if name == "front" else [_campaign(), _search()]
        usage = "%(prog)s file [options]"
        add = commands.add_parser(
            name, parents=parents, help=help, description=help, usage=usage
        ).add_argument
        if output:
            add("-o", "--output", type=Path, metavar="FILE", help=output)
            add("--no-config", action="store_true", help="go by the flags alone")
        return add

    add = command(
        "init", "keep the flags in a file beside the table, and make the table if need be"
    )
    add("--force", action="store_true", help="replace the campaign's file")
    add = command("suggest", "propose the next experiments", "write a .csv or .xlsx file")
    add("--append", action="store_true", help="add them to the table, after a backup")
    add = command("front", "print the non-dominated rows", "write a .csv or .xlsx file")
    add("--plot", nargs="?", const="", metavar="FILE", help="draw them, in a window or a file")
    add = command("report", "write a page to decide from", "the page (default NAME-report.html)")
    add("--title", help="its heading")
    return top


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the options."""
    words, released = list(argv), _RELEASED.get(argv[0] if argv else "", [])
    for i, word in enumerate(words[: words.index("--") if "--" in words else None]):
        start, equals, value = word.partition("=")
        if len(fits := [flag for flag in released if flag.startswith(start)]) == 1:
            words[i] = fits[0] + equals + value
    return _parser().parse_args(words)


def flagged(options: argparse.Namespace) -> Plan:
    """Return the plan that the flags make."""
    names = [name for name, _ in options.objectives + options.vary]
    if len(set(map(key, names))) < len(names):
        raise ValueError(
            f"each column may be named once, but these are: {', '.join(names)}; case, spaces and "
            "underscores do not tell names apart"
        )
    named = "objectives", "vary", "ref", "std", "known", "words", "descriptors"
    given = {name: getattr(options, name, None) for name in SINGLES}
    entries: dict[str, Any] = {
        kind: dict({key(name): (name, value) for name, value in getattr(options, kind)}.values())
        for kind in named
    }
    return Plan(
        **entries,
        limits=options.limits,
        singles={name: value for name, value in given.items() if value is not None},
        candidates=options.candidates,
    )
