"""Users' names in a picture: wrapped, and in a font that has their glyphs."""

import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

from .._extras import extra
from .._warning import warn

# Where several fonts have the glyphs, plain ones go before decorative ones.
_PLAIN = re.compile("Sans CJK SC|YaHei|PingFang|Hiragino Sans|Sans|Hei|Gothic|Arial")


def _breadth(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def wrapped(text: str, width: int, most: int = 4) -> str:
    """Break a text into at most `most` lines of `width` letters. East Asian ones count twice."""
    lines = [""]
    for word in re.findall(r"[^\s\u2e80-\uffff_/]+[_/]?\s*|.", " ".join(text.split())):
        for piece in word if _breadth(word.strip()) > width else [word]:
            if _breadth((lines[-1] + piece).strip()) > width:
                lines.append("")
            lines[-1] += piece
    if len(lines) > most:
        lines[most - 1 :] = [lines[most - 1].strip() + "\N{HORIZONTAL ELLIPSIS}"]
    return "\n".join(line.strip() for line in lines).replace("$", r"\$")


def _lacking(path: Any, letters: frozenset[str]) -> frozenset[str]:
    try:
        font = extra("matplotlib.font_manager", "plot").get_font(path)
    except (OSError, RuntimeError):  # removed since it was listed, or not a scalable font
        return letters
    return frozenset(c for c in letters if not font.get_char_index(ord(c)))


@cache
def _fallbacks(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Return installed families that have these letters, and the letters that none has."""
    fonts = extra("matplotlib.font_manager", "plot")
    manager = fonts.fontManager
    # Matplotlib lists the fonts once, and never sees those that are installed later.
    for path in set(fonts.findSystemFonts()) - {entry.fname for entry in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)

    def preference(entry: Any) -> tuple[Any, ...]:
        match = _PLAIN.search(entry.name)
        rank = _PLAIN.pattern.split("|").index(match[0]) if match else len(_PLAIN.pattern)
        return entry.weight not in (400, "normal"), entry.style != "normal", rank, entry.name

    found = []
    for entry in sorted(manager.ttflist, key=preference):
        # "Last Resort" has a box for every letter.
        if letters and not entry.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            left = _lacking(entry.fname, letters)
            found += [entry.name] * (left != letters)
            letters = left
    return tuple(found), letters


def font_for(texts: Iterable[str]) -> dict[str, Any]:
    """Return the keywords with which matplotlib can draw these texts, or warn that it cannot."""
    fonts = extra("matplotlib.font_manager", "plot")
    own = list(extra("matplotlib", "plot").rcParams["font.family"])
    letters = frozenset(c for text in texts for c in text if c.isprintable() and not c.isascii())
    for family in own if letters else ():
        letters = _lacking(fonts.findfont(fonts.FontProperties(family=[family])), letters)
    if not letters:
        return {}
    found, letters = _fallbacks(letters)
    if letters:
        warn(
            f"no installed font has the letters {''.join(sorted(letters)[:8])}, so they are drawn "
            "as boxes: install a Noto font for their script, such as Noto Sans CJK for Chinese, "
            "Japanese and Korean (on Debian and Ubuntu, `apt install fonts-noto-cjk`)"
        )
    return {"fontfamily": [*own, *found]}
