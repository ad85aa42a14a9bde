"""Result files: CSV that grows a row at a time, so that an interrupted experiment can go on."""

import csv
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

RESULTS = Path(__file__).parent / "results"
QUICK_RESULTS = Path(__file__).parents[1] / "build" / "quick"


def read(path: Path) -> list[dict[str, str]]:
    """Return the rows of a result file, or none if it does not exist yet."""
    if not path.exists():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def append(path: Path, row: Mapping[str, object]) -> None:
    """Add a row in one write, with the header if the file is new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(row), lineterminator="\n")
        if file.tell() == 0:
            writer.writeheader()
        writer.writerow(row)
        file.flush()
        os.fsync(file.fileno())


def write(path: Path, table: Sequence[Mapping[str, object]]) -> None:
    """Replace a file that is derived from others, such as a summary."""
    path.unlink(missing_ok=True)
    for row in table:
        append(path, row)


def short(value: object, digits: int = 3) -> object:
    """Round a measured number to the digits that mean something."""
    return f"{float(f'{value:.{digits}g}'):.12g}" if isinstance(value, float) else value


def markdown(table: Sequence[Mapping[str, object]]) -> str:
    """Return rows as a Markdown table."""
    if not table:
        return "No rows yet.\n"
    lines = [table[0], ["---"] * len(table[0]), *(row.values() for row in table)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
