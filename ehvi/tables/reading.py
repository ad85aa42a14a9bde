"""From a file's bytes to grids of cells. A file gives one for each delimiter or sheet."""

import codecs
import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any

from .._extras import extra

MAX_BYTES = 20_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 100_000
MAX_CELLS = 5_000_000

_DELIMITERS = "\t;,|"
# Western text seldom has four accented letters in a row, or the pairs that UTF-8 makes of one.
_NOT_WESTERN = re.compile(rb"[\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|(?:[\x81-\x90].){2}")

Cell = str | float
Row = tuple[int, list[Cell]]  # with its number, as a spreadsheet shows it


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty. They are read on demand, and only once."""

    rows: Iterator[Row]
    delimiter: str | None = None
    sheet: str | None = None


def _filled(rows: Iterable[Iterable[Cell]]) -> Iterator[Row]:
    n_rows = n_cells = 0
    for number, row in enumerate(rows, 1):
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in row]
        n_cells += len(cells) + 1
        while cells and cells[-1] == "":
            cells.pop()
        n_rows += bool(cells)
        if n_rows > MAX_ROWS or n_cells > MAX_CELLS:
            raise ValueError(f"it passes the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")
        if cells:
            yield number, cells


def _decode(data: bytes, encoding: str | None) -> str:
    guesses = ["utf-8", "cp1252"]
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        guesses = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        guesses = ["utf-16"]
    elif data[:200].count(0) > len(data[:200]) / 5:
        guesses = ["utf-16-be" if data[:200:2].count(0) > data[1:200:2].count(0) else "utf-16-le"]
    for guess in [encoding] if encoding else guesses:
        try:
            text = data.decode(guess)
        except UnicodeError:
            continue
        except LookupError:
            raise ValueError(f"there is no encoding {encoding!r}") from None
        if guess == "cp1252" and not encoding and (odd := _NOT_WESTERN.search(data)):
            lines = data[: odd.end()].splitlines()
            column = 1 + max(lines[-1].count(delimiter.encode()) for delimiter in _DELIMITERS)
            raise ValueError(
                f"row {len(lines)}, column {column}: the text is not UTF-8, and looks wrong in "
                "Windows-1252; name its --encoding, or save the file as UTF-8"
            )
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")
    raise ValueError(
        f"it is not text in {encoding or 'UTF-8, UTF-16 or Windows-1252'}; see --encoding"
    )


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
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
            yield row
    except csv.Error as error:
        raise ValueError(f"row {number + 1}: {error}; is a quote left open?") from None


def _cell(value: Any, source: Any) -> Cell:
    if value is None:
        return source if isinstance(source, str) else ""
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if number else str(value).removesuffix(" 00:00:00")


def _sheet_rows(values: Any, sources: Any) -> Iterator[list[Cell]]:
    try:
        values.reset_dimensions()  # a sheet may misstate its size
        sources.reset_dimensions()
        # A formula that was saved without its value is shown as it is, so it is no empty cell.
        for row, source in zip(values.iter_rows(), sources.values, strict=True):
            yield [
                _cell(cell.value, text if cell.data_type == "n" else None)
                for cell, text in zip(row, source, strict=True)
            ]
    except Exception as error:
        raise ValueError(f"it is a damaged xlsx file ({error})") from None


def _sheets(data: bytes, sheet: str | None) -> list[Grid]:
    openpyxl = extra("openpyxl", "xlsx")
    try:
        # zipfile unpacks no more than the size that a member declares.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
                raise OverflowError(f"it unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB")
            if any(archive.read(member).count(b"</row>") > MAX_ROWS for member in members):
                raise OverflowError(f"it passes the limit of {MAX_ROWS:,} rows")
        values, sources = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
            for data_only in (True, False)
        )
    except OverflowError as error:
        raise ValueError(str(error)) from None
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise ValueError(f"it is not a readable xlsx file ({error})") from None
    names = [each.title for each in values.worksheets]
    if sheet is not None and sheet not in names:
        raise ValueError(f"it has no sheet {sheet!r}, only {names}")
    return [
        Grid(_filled(_sheet_rows(values[name], sources[name])), sheet=name)
        for name in names
        if sheet in (None, name)
    ]


def grids(path: Path, encoding: str | None, sheet: str | None) -> list[Grid]:
    """Return each way to read the file, which is known by its content rather than its name."""
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError(f"it is larger than the limit of {MAX_BYTES // 10**6} MB")
    if data.startswith(b"PK\3\4"):
        return _sheets(data, sheet)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    text = _decode(data, encoding)
    return [Grid(_filled(_split(text, delimiter)), delimiter) for delimiter in _DELIMITERS]
