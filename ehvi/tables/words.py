"""What people type where a number belongs: words, limits of detection, units and times."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from .cells import Cell, Duration, plain
from .numerals import readings

# What a word can mean, beside a number.
PENDING, MISSING, FAILED, SKIP, KEEP = MEANINGS = "pending", "missing", "failed", "skip", "keep"
Meaning = str | float

_USUAL = {
    PENDING: "pending running queued planned waiting ongoing inprogress tbd tba todo",
    MISSING: "na nd nm nan none null missing unknown notmeasured notdetermined notavailable",
    FAILED: "failed fail fails failure error crash crashed aborted",
}
_WORDS = {word: meaning for meaning, words in _USUAL.items() for word in words.split()}
_PLACEHOLDER = re.compile(r"[-\u2010-\u2015\u2212?._/]+|#[a-z/0 ]+[!?]|#n/a|#nv|err:\d+")

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_TIME_UNITS = {
    name: unit
    for unit, names in {
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
    }.items()
    for name in names.split()
}
_NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None, 0xFEFF: None}
_NUMBER = r"[-+\u2212]?[.,]?\d(?:[\d.,'\u2019\s]{0,40}\d)?\.?(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(
    rf"'?(?P<bound>[<>]=?|[≤≥≦≧⩽⩾~≈]|ca\.?|approx\.?|about)?\s*(?P<money>[$€£¥₹])?\s*"
    rf"(?P<number>{_NUMBER})\s*(?:%?\s*(?:±|\+/?-)\s*(?P<error>{_NUMBER})\s*)?"
    r"(?P<unit>(?:[%‰°℃$€£¥₹]|[^\W\d_])(?:[^\W\d_]|[%°/·. ]){0,12}(?:-?[123])?)?"
)
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?")
_TIME_PART = r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\s*"


@dataclass(frozen=True)
class Quantity:
    """A number as it is typed, with what stands around it: `<0.1`, `85 %` or `31.5 ± 0.4`."""

    number: str
    unit: str = ""
    bound: bool = False
    error: str | None = None


@lru_cache(maxsize=1 << 14)
def quantity(text: str) -> Quantity | None:
    """Return the parts of a cell that holds one number."""
    if readings(text):
        return Quantity(text)
    found = _QUANTITY.fullmatch(text.translate(_NARROW)) if len(text) < 80 else None
    if not found or not readings(found["number"]) or (found["money"] and found["unit"]):
        return None
    unit = found["money"] or found["unit"] or ""
    if unit[:1].isnumeric():  # as in 10² or 1½
        return None
    return Quantity(found["number"], unit, bool(found["bound"]), found["error"])


def time_unit(name: str) -> str | None:
    """Return the key in `SECONDS` of a unit of time."""
    return _TIME_UNITS.get(name.lower().rstrip("."))


def seconds(cell: Cell, unit: str | None = None) -> float | None:
    """Return the length of `1:30:00`, `1 h 30 min`, or `1:30` in a column that counts in `unit`."""
    if isinstance(cell, Duration):
        return cell.seconds
    if not isinstance(cell, str) or len(cell) > 40 or not re.search("[:a-zA-Z]", cell):
        return None
    if clock := _CLOCK.fullmatch(cell):
        d, h, m, s = (float((part or "0").replace(",", ".")) for part in clock.groups())
        short = clock[4] is None and unit in ("min", "s")
        return 60 * h + m if short else 86400 * d + 3600 * h + 60 * m + s
    typed = re.sub(r"^(\d+ ?h ?[0-5]\d)$", r"\1min", cell.lower())
    if re.fullmatch(f"(?:{_TIME_PART}){{2,4}}", typed):
        parts = [(value, time_unit(name)) for value, name in re.findall(_TIME_PART, typed)]
        if all(name for _, name in parts):
            return sum(float(v.replace(",", ".")) * SECONDS[name] for v, name in parts if name)
    return None


def is_number(cell: Cell) -> bool:
    """Return whether a cell holds a number, in any of these forms."""
    return not isinstance(cell, str) or quantity(cell) is not None or seconds(cell) is not None


class Words:
    """The usual meanings of words, and the user's `own`, which come first."""

    def __init__(self, own: Mapping[str, Meaning] | None = None) -> None:
        self._own = {plain(word): meaning for word, meaning in (own or {}).items()}

    def own(self, cell: Cell) -> Meaning | None:
        """Return the meaning that the user gave to a cell."""
        return self._own.get(plain(cell)) if self._own else None

    def meaning(self, cell: Cell) -> Meaning | None:
        """Return what a cell means, if it is a known word."""
        if (own := self.own(cell)) is not None or not isinstance(cell, str) or readings(cell):
            return own
        if _PLACEHOLDER.fullmatch(word := plain(cell)):
            return MISSING
        # A reason may follow, as in "failed: clogged".
        first = _WORDS.get(re.split(r"[:;,(]| -", word)[0].strip())
        return FAILED if first == FAILED else _WORDS.get(re.sub(r"[-./ _!()<>\[\]]", "", word))

    def is_strange(self, cell: Cell) -> bool:
        """Return whether a cell is text that is neither a number nor a known word."""
        return cell != "" and not is_number(cell) and self.meaning(cell) is None
