"""The short notations that flags and the campaign's file share."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from ..problem.constraints import AtMost, Linear
from ..problem.goals import Limit
from ..problem.variables import Integer, Real
from ..tables.cells import key
from ..tables.numbers import InPercent
from ..tables.numerals import read_number, readings
from ..tables.words import MEANINGS, Meaning

_PIECE = re.compile(r'\s*"((?:[^"]|"")*)"\s*(?:,|$)|((?:\\,|[^,])*)(?:,|$)')
_COMPARISON = re.compile(r"(<=|>=|==|[<>=≤≥])")
_AT_MOST = re.compile(r"at most (\d+) of (.*)", re.IGNORECASE)
_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_END = rf"(-?{_UNSIGNED}%?)"
_RANGE = re.compile(rf"[(\[]?{_END}\s*(?:[-\u2013\u2014~;,…]|to|\s)\s*{_END}[)\]]?")


def number(text: str) -> float:
    """Read 12.5 or 12.5%."""
    if "," in text:
        raise ValueError(f"write {text!r} with a decimal point and no commas")
    value = read_number(text.strip().removesuffix("%"), ".")
    return InPercent(value) if text.strip().endswith("%") else value


def is_numeral(text: str) -> bool:
    """Return whether `number` reads a text."""
    return "," not in text and "." in readings(text.strip().removesuffix("%"))


def meaning(text: str) -> Meaning:
    """Read what a word stands for."""
    if text.strip().lower() in MEANINGS:
        return text.strip().lower()
    if not is_numeral(text):
        raise ValueError(f"a word means a number, or one of {', '.join(MEANINGS)}; not {text!r}")
    return float(number(text))


def pieces(text: str) -> list[str]:
    """Split a list at the commas that are neither in double quotes nor behind a backslash."""
    found = []
    for piece in _PIECE.finditer(text):
        quoted = piece[1] is not None
        found.append(piece[1].replace('""', '"') if quoted else piece[2].replace("\\,", ","))
        if piece.end(1 if quoted else 2) == len(text) or not piece[0].endswith(","):
            break
    return found


@dataclass(frozen=True)
class Vary:
    """What the user says of a variable. With no span, levels or choices, the table says the rest.

    `typed` marks choices that were split at commas, perhaps once too often.
    """

    span: tuple[float, float] | None = None
    step: float | None = None
    log: bool = False
    whole: bool = False
    levels: tuple[float, ...] = ()
    choices: tuple[str, ...] = ()
    typed: bool = False

    def __post_init__(self) -> None:
        if self.span:
            kind: type = Integer if self.whole else Real
            kind(*self.span, self.log, self.step)
        elif self.step is not None and self.step <= 0:
            raise ValueError(f"step must be positive, not {self.step}")
        if len(set(self.levels)) < len(self.levels):
            raise ValueError("a level is repeated")
        if not all(choice.strip() for choice in self.choices):
            raise ValueError("a choice is empty or repeated")

    @property
    def bare(self) -> bool:
        """Whether its values are left to the table."""
        return not (self.span or self.levels or self.choices)

    @property
    def numeric(self) -> bool:
        """Whether it is sure to be a number."""
        return bool(self.span or self.levels or self.step or self.log or self.whole)

    @property
    def listed(self) -> tuple[str, ...] | None:
        """Its choices, if any are given; or None for a number."""
        return None if self.numeric else self.choices


def as_range(text: str) -> str | None:
    """Return 20:90 for the other ways to write it, such as 20-90 and 20..90."""
    found = _RANGE.fullmatch(re.sub(r"\.\.+", " ", text))
    return ":".join(found.groups()) if found else None


def vary(spec: str) -> Vary:
    """Read 20:90, 20:90:5, 1:8:int, 0.01:1:log, 1,2,5:ordered or water,ethanol."""
    parts = [part.strip() for part in spec.split(":")]
    if parts[-1] == "ordered" and len(parts) == 2:
        return Vary(levels=tuple(map(number, parts[0].split(","))))
    # Choices such as 1:1,1:2 have a comma between each pair of colons.
    ratios = len(parts) > 2 and all("," in part for part in parts[1:-1])
    worded = not any(map(is_numeral, re.split("[:,]", spec)[:2])) and "," in spec
    if len(parts) == 1 or ratios or worded or '"' in spec:
        return Vary(choices=tuple(pieces(spec)), typed='"' not in spec and "\\," not in spec)
    if "," not in parts[0] and (meant := as_range(parts[0])):
        raise ValueError(f"for a range write {meant}")
    steps = [part.removeprefix("step=") for part in parts[2:] if part not in ("int", "log")]
    if unknown := [step for step in steps if not readings(step.rstrip("%"))] or steps[1:]:
        raise ValueError(f"a range may end in a step, :int and :log, not :{unknown[0]}")
    span = number(parts[0]), number(parts[1])
    return Vary(span, number(steps[0]) if steps else None, "log" in parts, "int" in parts)


def formula(text: str, variables: Collection[str]) -> tuple[dict[str, float], float] | None:
    """Return the weights and the constant of a sum such as 2*A - B + 5, if it is one."""
    by_key = {key(name): name for name in variables}
    cuts = [m.start() for m in re.finditer(r"[-+]|$", text)]
    weights: dict[str, float] = {}
    constant, start = 0.0, 0
    while start < len(text.rstrip()):
        # A name may hold a hyphen, so the longest term is tried first.
        for end in reversed([cut for cut in cuts if cut > start]):
            piece = text[start:end].strip()
            sign, piece = -1 if piece[:1] == "-" else 1, re.sub("^[-+]", "", piece).strip()
            scaled = re.fullmatch(rf"({_UNSIGNED})\s*\*?(.+)|(.+)\*\s*({_UNSIGNED})", piece)
            name, factor = piece, 1.0
            if key(piece) not in by_key and scaled and not is_numeral(piece):
                name, factor = scaled[2] or scaled[3], float(scaled[1] or scaled[4])
            if key(name) in by_key:
                name = by_key[key(name)]
                weights[name] = weights.get(name, 0) + sign * factor
            elif is_numeral(piece):
                constant += sign * number(piece)
            else:
                continue
            start = end
            break
        else:
            return None
    return (weights, constant) if text.strip() else None


def sides(text: str) -> tuple[list[str], list[str]]:
    """Return the sides of a comparison, and "<", ">" or "=" between them."""
    if found := _AT_MOST.fullmatch(text.strip()):
        return [found[2], found[1]], ["of"]
    split = [part.strip() for part in _COMPARISON.split(text)]
    parts, signs = split[::2], [{"≤": "<", "≥": ">"}.get(sign, sign[0]) for sign in split[1::2]]
    if signs == ["="] and parts[1].count(":") == 1:
        low, high = parts[1].split(":")
        parts = [part for part in (low, parts[0], high) if part]
        signs = ["<"] * (len(parts) - 1)
    between = signs in (["<", "<"], [">", ">"]) and is_numeral(parts[0]) and is_numeral(parts[2])
    if not (len(signs) == 1 or between) or not all(parts) or all(map(is_numeral, parts)):
        raise ValueError(
            'write a limit as "purity >= 95", "6 <= pH <= 8", "A + 2*B <= 50" or '
            '"at most 2 of A, B, C", in quotes'
        )
    for part in parts:
        if "," in part and readings(part):
            number(part)
    return parts, signs


def limit(text: str, variables: Collection[str]) -> Limit | Linear | AtMost:
    """Read a limit on one result, or on the variables."""
    (parts, signs), by_key = sides(text), {key(name): name for name in variables}
    if signs == ["of"]:
        names = pieces(parts[0])
        if strangers := [name.strip() for name in names if key(name) not in by_key]:
            raise ValueError(f"{strangers[0]!r} is not among the variables")
        return AtMost(int(parts[1]), [by_key[key(name)] for name in names])
    low: float | None
    high: float | None
    if len(parts) == 3:
        subject, ends = parts[1], [number(parts[0]), number(parts[2])]
        low, high = ends if signs[0] == "<" else reversed(ends)
    else:
        flipped = is_numeral(parts[0])
        subject, other = reversed(parts) if flipped else parts
        if not is_numeral(other):
            subject, other = _moved(parts, by_key.values()), "0"
        sign = {"<": ">", ">": "<"}.get(signs[0], "=") if flipped else signs[0]
        low, high = (None if sign == end else number(other) for end in "<>")
    if linear := formula(subject, by_key.values()):
        weights, constant = linear
        low, high = (end - constant if end is not None and constant else end for end in (low, high))
        if low == high:
            return Linear(weights, equals=low)
        return Linear(weights, at_least=low, at_most=high)
    if any(key(term) in by_key for term in re.split("[+*/^]| - ", subject)):
        raise ValueError(
            f"{subject!r} is no sum of the variables, which are {', '.join(by_key.values())}"
        )
    if low == high:
        raise ValueError(
            f"{subject!r} is no sum of variables, and a result cannot be held to one value; "
            "give it a range, or a target"
        )
    return Limit(subject, at_least=low, at_most=high)


def _moved(parts: list[str], variables: Collection[str]) -> str:
    """Return the left side less the right one."""
    if not formula(parts[0], variables) or not (right := formula(parts[1], variables)):
        raise ValueError("one side must be a number, or both must be sums of variables")
    terms = [f"{-weight:+}*{name}" for name, weight in right[0].items()]
    return " ".join([parts[0], *terms, f"{-right[1]:+}"])


def mixture(text: str) -> str:
    """Return A,B,C=100 as a limit."""
    names, equals, total = text.rpartition("=")
    if not equals or len(pieces(names)) < 2:
        raise ValueError("write the parts and their total, as A,B,C=100")
    number(total)
    return f"{' + '.join(name.strip() for name in pieces(names))} = {total.strip()}"
