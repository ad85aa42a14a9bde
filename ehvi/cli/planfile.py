"""The campaign's TOML file, which stands beside the table."""

import json
import math
import os
import re
import sys
import tomllib
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..tables.cells import key
from ..tables.delimited import decode
from ..tables.numbers import InPercent
from ..tables.numerals import show_number
from . import syntax
from .plan import CHOICES, MOVE_UP, SINGLES, Plan

_LISTS = "maximize", "minimize", "limits"
_SECTIONS = "vary", "target", "ref", "std", "known", "words", "descriptors"
_KEYS = (*_LISTS, *_SECTIONS, *SINGLES, "candidates")
_WANTED = {bool: "true or false, without quotes", int: "a whole number", str: "text in quotes"}


def beside(table: Path) -> Path:
    """Return the place of a table's file."""
    return table.parent / f"{table.stem}.ehvi.toml"


def _typed(value: Any, kind: type) -> Any:
    if kind is int and isinstance(value, str) and value.isdecimal():
        return int(value)
    if type(value) is not kind:
        raise ValueError(f"it must be {_WANTED[kind]}, not {value!r}")
    return value


def _number(value: Any) -> float:
    if isinstance(value, str):
        return syntax.number(value)
    if type(value) not in (int, float) or not abs(value) <= sys.float_info.max:
        raise ValueError(f"{value!r} is not a number")
    return float(value)


def _require_known(name: str, known: Collection[str]) -> None:
    if name not in known:
        close = get_close_matches(name.lower(), known, 1)
        hint = f"did you mean {close[0]}?" if close else f"there are {', '.join(known)}"
        raise ValueError(f"there is no key {name!r}; {hint}")


def _vary(value: Any) -> syntax.Vary:
    if isinstance(value, str):
        return syntax.vary(value)
    if isinstance(value, list):
        if not value or not all(isinstance(choice, str | int | float) for choice in value):
            raise ValueError('list the choices as ["water", "ethanol"]')
        shown = (c if isinstance(c, str) else _show(c) for c in value)
        return syntax.Vary(choices=tuple(shown))
    if not isinstance(value, dict):
        return syntax.Vary(span=(_number(value), _number(value)))
    for name in value:
        _require_known(name, ("low", "high", "step", "log", "int", "levels"))
    if "levels" in value:
        if len(value) > 1 or not isinstance(value["levels"], list) or not value["levels"]:
            raise ValueError("write { levels = [1, 2, 5] }, with nothing else")
        return syntax.Vary(levels=tuple(map(_number, value["levels"])))
    if ("low" in value) != ("high" in value):
        raise ValueError("give both low and high")
    return syntax.Vary(
        (_number(value["low"]), _number(value["high"])) if "low" in value else None,
        _number(value["step"]) if "step" in value else None,
        *(_typed(value.get(name, False), bool) for name in ("log", "int")),
    )


def _enter(plan: Plan, kind: str, name: str, value: Any, folder: Path) -> None:
    readers: dict[str, Callable[[Any], Any]] = {
        "vary": _vary,
        "std": lambda v: v if isinstance(v, str) and not syntax.is_numeral(v) else _number(v),
        "known": lambda v: "" if v is True else _typed(v, str),
        "words": lambda v: syntax.meaning(v) if isinstance(v, str) else _number(v),
        "descriptors": lambda v: folder / _typed(v, str),
    }
    if kind == "limits":
        syntax.sides(name)
        plan.limits.append(name)
        return
    entries = plan.objectives if kind in ("maximize", "minimize", "target") else getattr(plan, kind)
    if key(name) in map(key, entries):
        raise ValueError("that column is named twice")
    setting = kind in _SECTIONS and name in _KEYS and name not in plan.objectives
    if setting and (kind in ("ref", "std") or isinstance(value, bool) or name in _LISTS):
        raise ValueError(MOVE_UP)
    entries[name] = kind if kind in _LISTS else readers.get(kind, _number)(value)


def _parse(data: bytes, path: Path) -> dict[str, Any]:
    text = ""
    try:
        text = re.sub(r"\r+\n?", "\n", decode(data, None)[0])
        # Word processors and web pages leave these, and nobody can see them.
        return tomllib.loads(text.replace("\u00a0", " ").replace("\u200b", ""))
    except tomllib.TOMLDecodeError as error:
        lines, at = text.rstrip().split("\n"), re.search(r"at line (\d+)", str(error))
        number = min(int(at[1]), len(lines)) if at else len(lines)
        line = lines[number - 1].strip()
        # A list that is left open is noticed only further down.
        above = [each for each in lines[:number] if re.match(r"[^#]*=", each)] or [line]
        if "array" in str(error) or not at:
            opened = [each for each in above if each.count("[") > each.count("]")]
            line = (opened or above)[-1].strip()
            number = [each.strip() for each in lines].index(line) + 1
        hint = str(error).partition(" (at ")[0].lower()
        if re.search("[\u201c\u201d\u2018\u2019]", line):
            hint = 'use straight quotes, "like these"'
        elif "\\" in line:
            hint += "; write / in a path"
        elif hint == "invalid value":
            hint += "; text needs quotes, and true and false are lower case"
        elif re.search(r"\d,\d", line):
            hint += "; numbers need a decimal point"
        raise ValueError(f"{path}: line {number}, `{line[:80]}`: {hint}") from None
    except (ValueError, RecursionError):
        raise ValueError(f"{path}: it is not a TOML file; save it as UTF-8 text") from None


def read(path: Path) -> Plan:
    """Return the plan in a file. A slip gets an error that names its key."""
    return from_text(path.read_bytes(), path)


def from_text(text: str | bytes, path: Path) -> Plan:
    """Return the plan that `as_text` wrote, and that is kept at `path`."""
    plan = Plan(file=path)
    for kind, value in _parse(text.encode() if isinstance(text, str) else text, path).items():
        entries: dict[str, Any] = {}
        try:
            _require_known(kind, _KEYS)
            if kind in _LISTS:
                items = value if isinstance(value, list) else [value]
                entries = dict.fromkeys(_typed(item, str) for item in items)
            elif kind in _SECTIONS:
                if not isinstance(value, dict):
                    raise ValueError(f"it is a heading: write [{kind}], and a line for each name")
                entries = value
            elif kind == "candidates":
                plan.candidates = (
                    value if isinstance(value, bool) else path.parent / _typed(value, str)
                )
            else:
                plan.singles[kind] = _typed(value, SINGLES[kind])
                plan.filed.add(("singles", kind))
                if value not in CHOICES.get(kind, [value]):
                    raise ValueError(f"it must be one of {list(CHOICES[kind])}, not {value!r}")
        except ValueError as error:
            raise ValueError(f"{path}: {f'{kind}: ' * (kind in _KEYS)}{error}") from None
        for name, entry in entries.items():
            plan.filed.add((kind, name))
            with plan.blaming(kind, name):
                _enter(plan, kind, name, entry, path.parent)
    return plan


def _show(value: Any) -> str:
    if isinstance(value, InPercent):
        return f'"{show_number(value)}%"'
    if isinstance(value, float):
        return show_number(value) if math.isfinite(value) else str(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_show, value))}]"
    if isinstance(value, dict):
        return f"{{ {', '.join(_line(*item) for item in value.items())} }}" if value else "{}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _line(name: str, value: Any) -> str:
    return f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _show(name)} = {_show(value)}"


def _entry(vary: syntax.Vary) -> Any:
    if vary.choices or vary.levels:
        return vary.choices or {"levels": vary.levels}
    if vary.span and vary.span[0] == vary.span[1]:
        return vary.span[0]
    entry = dict(zip(("low", "high"), vary.span or (), strict=False))
    more = {"step": vary.step, "log": vary.log, "int": vary.whole}
    return entry | {name: value for name, value in more.items() if value}


def _lines(plan: Plan, table: Path, folder: Path) -> Iterator[str]:
    def relative(path: Path) -> str:
        same_drive = path.resolve().anchor == folder.resolve().anchor
        return Path(os.path.relpath(path, folder) if same_drive else path).as_posix()

    yield f"# The campaign in {_show(table.name)[1:-1]}. Edit it at any time; flags override it."
    for way in ("maximize", "minimize"):
        if names := [name for name, goal in plan.objectives.items() if goal == way]:
            yield _line(way, names)
    yield (
        _line("limits", plan.limits)
        if plan.limits
        else '# limits = ["purity >= 95", "A + B + C = 100"]'
    )
    if isinstance(plan.candidates, Path):
        yield _line("candidates", relative(plan.candidates))
    else:
        off = "" if plan.candidates else "# "
        yield f"{off}candidates = true  # choose among the rows without results"
    yield from (_line(name, value) for name, value in plan.singles.items())
    if "noisy" not in plan.singles:
        yield "# noisy = true  # if repeating an experiment would give other results"
    sections: dict[str, tuple[str, dict[str, Any]]] = {
        "vary": (
            "A range with the step that you can set, a list of choices, or one fixed number."
            + " {} leaves it to the table." * any(each.bare for each in plan.vary.values()),
            {name: _entry(each) for name, each in plan.vary.items()},
        ),
        "target": (
            "Objectives to bring close to a value.",
            {name: goal for name, goal in plan.objectives.items() if isinstance(goal, float)},
        ),
        "ref": ("The worst value that is still of interest, for any objective.", plan.ref),
        "std": ("A result's standard error: a column, or one number.", plan.std),
        "known": (
            "Objectives that need no experiment: a formula, or true for the candidates' column.",
            {name: text or True for name, text in plan.known.items()},
        ),
        "words": ('What a word means: a number, "missing", "failed" or "skip".', plan.words),
        "descriptors": (
            "For a variable, a table of numbers that describe its choices.",
            {name: relative(path) for name, path in plan.descriptors.items()},
        ),
    }
    for name, (comment, entries) in sections.items():
        if entries or name == "ref":
            yield from ("", f"[{name}]", f"# {comment}")
            yield from (_line(*entry) for entry in entries.items())


def as_text(plan: Plan, table: Path, folder: Path) -> str:
    """Return the file for a plan, as it would stand in `folder`."""
    return "".join(f"{line}\n" for line in _lines(plan, table, folder))
