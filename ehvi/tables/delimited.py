"""Text tables: their encoding, their rows, and the bytes that add more."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

from .cells import Grid, Row, filled

DELIMITERS = "\t;,|"
# Western text seldom has four accented letters in a row, or the pairs that UTF-8 makes of one.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x90].){2}")
_MARKED = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_LINE_END = re.compile(r"\r*\n|\r")
_FEW_LINES = 10


def _guesses(data: bytes, encoding: str | None) -> list[str]:
    """Return the codecs to try. None of them writes a byte-order mark of its own."""
    if marked := [codec for mark, codec in _MARKED.items() if data.startswith(mark)]:
        return marked[:1]
    order = "be" if data[:200:2].count(0) > data[1:200:2].count(0) else "le"
    if encoding:
        name = codecs.lookup(encoding).name.removesuffix("-sig")
        return [f"{name}-{order}" if name in ("utf-16", "utf-32") else name]
    return [f"utf-16-{order}"] if data[:200].count(0) > len(data[:200]) / 5 else ["utf-8", "cp1252"]


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """Return a file's text, and its codec."""
    try:
        for codec in _guesses(data, encoding):
            try:
                text = data.decode(codec)
            except UnicodeError:
                continue
            if codec == "cp1252" and not encoding and (odd := _NOT_WESTERN.search(data)):
                lines = data[: odd.end()].splitlines()
                column = 1 + max(lines[-1].count(delimiter.encode()) for delimiter in DELIMITERS)
                raise ValueError(
                    f"row {len(lines)}, column {column}: the text is not UTF-8, and looks wrong in "
                    "Windows-1252; name its --encoding, or save the file as UTF-8"
                )
            if "\0" not in text:
                return text.lstrip("\ufeff").rstrip("\x1a"), codec
            if codec != "cp1252":
                line = len(_LINE_END.findall(text, 0, text.index("\0"))) + 1
                raise ValueError(f"it is not text, or is damaged: line {line} has a NUL character")
    except LookupError:
        raise ValueError(f"there is no encoding {encoding!r}") from None
    raise ValueError(
        f"it is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}; see --encoding"
    )


def _split(text: str, delimiter: str) -> Iterator[Row]:
    # A quote that is never closed would swallow the rest of the file, and this last line with it.
    lines = chain(io.StringIO(text, newline=""), ["\0"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 0
    try:
        for number, row in enumerate(reader, 1):
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0"):
                raise ValueError(f"row {number}, column {len(row)}: a quote is never closed")
            yield Row(number, list(row))
    except csv.Error as error:
        raise ValueError(f"row {number + 1}: {error}; is a quote left open?") from None


def text_grids(data: bytes, encoding: str | None) -> list[Grid]:
    """Return a grid for each delimiter."""
    text, codec = decode(data, encoding)
    return [Grid(filled(_split(text, delimiter)), delimiter, codec) for delimiter in DELIMITERS]


def with_lines(data: bytes, codec: str, delimiter: str, rows: Sequence[Sequence[str]]) -> bytes:
    """Return the file with more rows at its end, or before a long tail of empty ones.

    Raises:
        UnicodeEncodeError: The file's encoding lacks a character.
    """
    text = data.decode(codec)
    body = text.rstrip("\x1a")
    ends = list(_LINE_END.finditer(body, len(body.rstrip(f"{delimiter} \r\n"))))
    if len(ends) > _FEW_LINES:
        body = body[: ends[0].end()]
    # Cells hold line breaks of their own, which need not be the file's.
    endings = Counter(_LINE_END.findall(re.sub(r'"[^"]*"', "", text))) or Counter(["\n"])
    ending = endings.most_common(1)[0][0]
    added = "" if body.endswith(("\r", "\n")) else ending
    for row in rows:
        line = io.StringIO()
        csv.writer(line, delimiter=delimiter).writerow(row)
        added += line.getvalue().removesuffix("\r\n") + ending
    cut = len(data) - len(text[len(body) :].encode(codec))
    return data[:cut] + added.encode(codec) + data[cut:]
