"""A table of experiments: its header, wherever that is, and the values in its columns."""

import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NoReturn

from .numerals import decimal_mark, read_number, readings, show_number
from .reading import Cell, Grid, Row, grids

HEADER_WITHIN = 200  # rows


def text(cell: Cell) -> str:
    """Return a cell as text."""
    return cell if isinstance(cell, str) else show_number(cell)


def plain(cell: Cell) -> str:
    """Return a name without what typing varies: case, spacing, and a text marker in front."""
    return " ".join(unicodedata.normalize("NFKC", text(cell)).casefold().lstrip("'").split())


def _key(name: Cell) -> str:
    return plain(name).replace("_", "").replace(" ", "")


def _find_header(candidates: list[Grid], names: Sequence[str]) -> tuple[Grid, Row]:
    """Return the grid, and its first row, that has all the names."""
    found: list[tuple[Grid, Row]] = []
    nearest: tuple[int, int, Row] = (0, 0, (0, []))
    errors = []
    for grid in candidates:
        try:
            for row in islice(grid.rows, HEADER_WITHIN):
                keys = {_key(cell) for cell in row[1]}
                count = sum(_key(name) in keys for name in names)
                if count == len(names):
                    found.append((grid, row))
                    break
                nearest = max(nearest, (count, len(row[1]), row), key=lambda near: near[:2])
        except ValueError as error:  # perhaps only because this is the wrong delimiter
            errors.append(error)
    if len(sheets := [grid.sheet for grid, _ in found if grid.sheet]) > 1:
        raise ValueError(f"the sheets {sheets} all have these columns; choose one by --sheet")
    if found:
        return max(found, key=lambda pair: len(pair[1][1]))
    if errors and not nearest[0]:
        raise errors[0]
    number, cells = nearest[2]
    if not cells:
        raise ValueError(f"it is empty, but needs a header with {', '.join(names)}")
    missing = next(name for name in names if _key(name) not in map(_key, cells))
    there = ", ".join(text(cell)[:30] for cell in cells[:20])
    raise ValueError(f"there is no column {missing!r}; row {number} has: {there}")


class Table:
    """The rows under the first one that has all of `names`. `columns` are those names' places."""

    def __init__(
        self, path: Path, names: Sequence[str], encoding: str | None, sheet: str | None
    ) -> None:
        self._path = path
        if len({_key(name) for name in names}) < len(names):
            raise ValueError(f"each column may be named once, but these are: {', '.join(names)}")
        try:
            grid, (top, header) = _find_header(grids(path, encoding, sheet), names)
            rows = [row for row in grid.rows if row[1] != header]
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        self._delimiter = grid.delimiter
        self._mark: str | None = None
        self._numbers = [number for number, _ in rows]
        width = max(len(cells) for cells in [header, *(cells for _, cells in rows)])
        self.header = [text(cell) for cell in header] + [""] * (width - len(header))
        self.rows = [cells + [""] * (width - len(cells)) for _, cells in rows]
        self.columns = []
        for name in names:
            places = [j for j, cell in enumerate(header) if _key(cell) == _key(name)]
            exact = [j for j in places if header[j] == name.strip()]
            if len(places) > 1 and len(exact) != 1:
                raise ValueError(
                    f"{path}: row {top}, columns {places[0] + 1} and {places[1] + 1}: "
                    f"both are named {name!r}"
                )
            self.columns.append((exact or places)[0])
        for i, (_, cells) in enumerate(rows):
            if self._delimiter == "," and len(cells) > len(header):
                self.fail(
                    i,
                    len(cells) - 1,
                    "it has no header, so a comma may have split a cell; name it, or add quotes",
                )

    def fail(self, i: int, j: int, problem: object) -> NoReturn:
        """Raise an error about cell j of row i."""
        column = repr(self.header[j]) if self.header[j] else j + 1
        raise ValueError(f"{self._path}: row {self._numbers[i]}, column {column}: {problem}")

    def read_numbers(self, columns: Sequence[int], mark: str | None) -> None:
        """Replace the text in those columns by numbers. Empty cells stay empty."""
        texts = [c for row in self.rows for j in columns if isinstance(c := row[j], str)]
        if mark is None:
            # Failing other evidence, a point is a decimal point unless semicolons hint otherwise.
            pointed = self._delimiter != ";" and not any("," in cell for cell in texts)
            mark = decimal_mark(texts, "." if pointed else None)
        for i, row in enumerate(self.rows):
            for j in columns:
                if isinstance(cell := row[j], str) and cell:
                    try:
                        row[j] = read_number(cell, mark)
                    except ValueError as error:
                        self.fail(i, j, error)
        self._mark = mark

    def use_decimal_points(self) -> None:
        """Read the other columns of numbers too, if the file has decimal commas."""
        for j in range(len(self.header)) if self._delimiter and self._mark != "." else ():
            texts = [cell for row in self.rows if isinstance(cell := row[j], str) and cell]
            if (
                all("," in readings(cell) for cell in texts)
                and decimal_mark(texts, self._mark) == ","
            ):
                for row in self.rows:
                    if "," in (cell := text(row[j])):
                        row[j] = read_number(cell, ",")

    def choice(self, i: int, j: int, choices: Sequence[str]) -> str:
        """Return the choice that a cell names, by its text or by its value as a number."""
        cell = text(self.rows[i][j])
        for choice in choices:
            if plain(choice) == plain(cell):
                return choice
        for choice in choices:
            with suppress(ValueError):
                if set(readings(cell).values()) == {float(choice)}:
                    return choice
        self.fail(i, j, f"{cell[:40]!r} is not among the choices of --vary: {', '.join(choices)}")
