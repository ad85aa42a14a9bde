"""Tables that a spreadsheet opens safely."""

import csv
import io
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._extras import extra
from .numerals import readings
from .reading import Cell
from .table import text

Rows = Iterable[Sequence[Cell]]


def _inert(cell: Cell) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    shown = text(cell)
    return f"'{shown}" if shown.startswith(tuple("=+-@\t\r")) and not readings(shown) else shown


def _csv(rows: Rows) -> str:
    out = io.StringIO()
    for row in rows:
        # Where semicolons or tabs are the delimiter, they would start a new cell unless quoted.
        cells = [_inert(cell) for cell in row]
        risky = any(mark in cell for cell in cells for mark in ";\t\r")
        quoting: Any = csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL
        csv.writer(out, lineterminator="\n", quoting=quoting).writerow(cells)
    return out.getvalue()


def _xlsx(rows: Rows) -> bytes:
    openpyxl = extra("openpyxl", "xlsx")
    book, out = openpyxl.Workbook(), io.BytesIO()
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if isinstance(value, str):
                legal = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("\ufffd", value)
                book.active.cell(i, j, legal or None).data_type = "s"
            else:
                book.active.cell(i, j, value)
    book.save(out)
    return out.getvalue()


def write(rows: Rows, path: Path | None) -> None:
    """Print CSV, or write a file in the format of its suffix."""
    if path is None:
        sys.stdout.write(_csv(rows))
    elif path.suffix.lower() == ".xlsx":
        path.write_bytes(_xlsx(rows))
    else:
        content = _csv(rows)
        # Excel reads UTF-8 only behind a byte-order mark.
        path.write_bytes(content.encode("utf-8" if content.isascii() else "utf-8-sig"))
