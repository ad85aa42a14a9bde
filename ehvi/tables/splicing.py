"""Adding rows to a workbook's XML. No row moves, so no formula needs rewriting."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count
from xml.sax.saxutils import escape

from .cells import Area, Cell, Duration, Percent, letter
from .numerals import show_number
from .package import Edit, Element, Package, area, cells_of, edited, elements, numbered
from .writing import escaped

_LAST_ROW = 1_048_576
_BEFORE_CALCULATION = "sheets", "functionGroups", "externalReferences", "definedNames"


class NotInPlace(ValueError):
    """The rows cannot go into this file without harming it."""


def _reference(rows: range, columns: range) -> str:
    return f"{letter(columns.start)}{rows.start}:{letter(columns.stop - 1)}{rows.stop - 1}"


def _overlap(a: range, b: range) -> bool:
    return a.start < b.stop and b.start < a.stop


def _new_cell(prefix: str, place: str, style: str | None, cell: Cell) -> bytes:
    head = f'<{prefix}c r="{place}"' + (f' s="{style}"' if style else "")
    if cell == "":
        return f"{head}/>".encode()
    if isinstance(cell, Duration):
        cell = cell.seconds / 86400
    if not isinstance(cell, str):
        return f"{head}><{prefix}v>{show_number(cell)}</{prefix}v></{prefix}c>".encode()
    words = f'<{prefix}t xml:space="preserve">{escape(escaped(cell))}</{prefix}t>'
    return f'{head} t="inlineStr"><{prefix}is>{words}</{prefix}is></{prefix}c>'.encode()


def _new_row(
    prefix: str,
    number: int,
    old: Element | None,
    values: Mapping[int, Cell],
    styles: Mapping[int, str | None],
) -> bytes:
    existing, cells = cells_of(old) if old else {}, []
    for j in sorted({*existing, *values, *(j for j, style in styles.items() if style)}):
        value, cell = values.get(j, ""), existing.get(j)
        if cell and (formula := cell.child("f")):
            # Its value was that of an unused row. Empty text stands in until it is calculated.
            cells.append(cell.holding(formula.whole, t="str"))
        elif cell and value == "":
            cells.append(cell.whole)
        else:
            own, usual = cell.attributes.get("s") if cell else None, styles.get(j)
            style = (usual or own) if isinstance(value, Percent | Duration) else (own or usual)
            cells.append(_new_cell(prefix, f"{letter(j)}{number}", style, value))
    if old:
        rest = [child.whole for child in old.children if child.name != "c"]
        return old.holding(b"".join(cells + rest), spans=None)
    return f'<{prefix}row r="{number}">'.encode() + b"".join(cells) + f"</{prefix}row>".encode()


def _obstacles(xml: bytes, rows: Mapping[int, Element], written: Collection[int]) -> Iterator[Area]:
    """Yield the places that cannot take a value."""
    everywhere = range(max(written) + 1)
    for merge in elements(xml, "mergeCell"):
        yield area(merge.attributes["ref"])
    for number, row in rows.items():
        if row.flag("hidden"):
            yield range(number, number + 1), everywhere
        for j, cell in cells_of(row).items():
            if (formula := cell.child("f")) is None:
                continue
            if formula.attributes.get("t") == "array" and ":" in formula.attributes.get("ref", ""):
                yield area(formula.attributes["ref"])
            elif j in written:
                yield range(number, number + 1), everywhere


def _grown(xml: bytes, names: Sequence[str], new: range, columns: range) -> list[Edit]:
    """Return the edits by which filters and Excel's tables take in the rows that adjoin them."""
    edits = []
    for outer in elements(xml, *names):
        if int(outer.attributes.get("totalsRowCount", 0)):
            continue
        for element in filter(None, [outer, outer.child("autoFilter")]):
            rows, across = area(element.attributes.get("ref", "A1"))
            if rows.start < new.start <= rows.stop < new.stop and _overlap(across, columns):
                edits.append(element.setting(ref=_reference(range(rows.start, new.stop), across)))
    return edits


def _recalculating(xml: bytes) -> bytes:
    """Return the main part such that formulas are calculated when the workbook is opened."""
    *_, last = elements(xml, *_BEFORE_CALCULATION, "calcPr")
    if last.name == "calcPr":
        return (
            xml if last.flag("fullCalcOnLoad") else edited(xml, [last.setting(fullCalcOnLoad="1")])
        )
    return edited(
        xml, [(last.end, last.end, f'<{last.prefix}calcPr fullCalcOnLoad="1"/>'.encode())]
    )


def with_rows(
    data: bytes,
    sheet: str,
    new: Sequence[Mapping[int, Cell]],
    after: int,
    taken: Collection[int],
    models: Mapping[int, Collection[int]],
) -> tuple[bytes, range]:
    """Return the workbook with new rows in the first gap that holds them, and their numbers.

    Args:
        data: The workbook.
        sheet: The name of the table's sheet.
        new: Each row's cells, by column.
        after: The row under which to look.
        taken: The rows that are in use.
        models: For each column, the rows whose commonest format its new cells get.
    """
    package = Package(data)
    parts = package.sheets()
    xml = package.parts[part := parts[sheet]]
    if any(name.startswith("_xmlsignatures/") for name in package.parts):
        raise NotInPlace("it is signed, and a change would void the signature")
    if any(lock.flag("sheet") for lock in elements(xml, "sheetProtection")):
        raise NotInPlace(f"its sheet {sheet!r} is protected")
    (body,) = elements(xml, "sheetData")
    rows = dict(numbered(body.children))
    written = {j for row in new for j in row}
    columns = range(min(written), max(written) + 1)
    barred = set(taken)
    for down, across in _obstacles(xml, rows, written):
        barred.update(down if _overlap(across, columns) else ())
    first = next(n for n in count(after + 1) if barred.isdisjoint(range(n, n + len(new))))
    numbers = range(first, first + len(new))
    if numbers[-1] > _LAST_ROW:
        raise NotInPlace("its sheet has no free rows left")

    cells = {n: cells_of(rows[n]) for n in set().union(*models.values()) if n in rows}
    styles: dict[int, str | None] = {}
    for j, like in models.items():
        used = [cells[n][j].attributes.get("s") for n in like if j in cells.get(n, ())]
        styles[j] = Counter(reversed(used)).most_common(1)[0][0] if used else None
    edits = _grown(xml, ["autoFilter"], numbers, columns)
    for number, values in zip(numbers, new, strict=True):
        old = rows.get(number)
        start = next((row.start for n, row in rows.items() if n >= number), body.close)
        row = _new_row(body.prefix, number, old, values, styles)
        edits.append((start, old.end if old else start, row))
    for size in elements(xml, "dimension"):
        down, across = area(size.attributes["ref"])
        down = range(down.start, max(down.stop, numbers.stop))
        across = range(across.start, max(across.stop, columns.stop))
        edits.append(size.setting(ref=_reference(down, across)))
    changed = {part: edited(xml, edits)}
    for name in package.related(part, "table").values():
        listing = package.parts[name]
        changed[name] = edited(listing, _grown(listing, ["table"], numbers, columns))
    if any(re.search(rb"[<:]f[\s>]", package.parts.get(name, b"")) for name in parts.values()):
        changed[package.workbook] = _recalculating(package.parts[package.workbook])
    return package.packed(changed), numbers
