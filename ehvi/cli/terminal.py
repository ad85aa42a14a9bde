"""What the commands say while they work. It all goes to standard error."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .._progress import BAR, silenced

TICK = 1.0  # seconds between redrawings on a terminal
LOG_TICK = 30.0  # and between lines elsewhere
_AS_FLAGS = {
    "known_constraints": "the limits",
    "noisy=True": "--noisy",
    "as_measured=True": "--as-measured",
    "forget_failures=True": "--forget-failures",
    "check f.": "check the command.",
}


def in_flags(message: object) -> str:
    """Return a message of the library's in the commands' terms."""
    text = str(message)
    for argument, flag in _AS_FLAGS.items():
        text = text.replace(argument, flag)
    return text


def printable(line: str) -> str:
    """Blank the control characters that a cell or a solver's output may have held."""
    return "".join(c if c.isprintable() else " " for c in line)


def note(*lines: str) -> None:
    """Say something."""
    for line in lines:
        start = "\r\x1b[K" if sys.stderr.isatty() and os.name == "posix" else ""  # over any bar
        print(start + printable(line), file=sys.stderr)


@contextmanager
def progress(doing: str, total: int | None = None) -> Iterator[Callable[..., object]]:
    """Show that work goes on, even within one long step. Yield what counts a step."""
    from tqdm import tqdm

    live, done, over = sys.stderr.isatty(), [0], threading.Event()
    shape = BAR if total else "{desc}: {elapsed}"
    bar = tqdm(
        desc=doing, total=total, bar_format=shape, leave=False, disable=not live, file=sys.stderr
    )

    def step(count: int = 1) -> None:
        done[0] += count
        bar.update(count)

    def tick() -> None:
        while not over.wait(TICK if live else LOG_TICK):
            if live:
                bar.refresh()
            else:
                note(f"{doing}: {done[0]} of {total}" if total else f"still {doing}")

    clock = threading.Thread(target=tick, daemon=True)
    clock.start()
    try:
        with silenced():  # the library's own bars
            yield step
    finally:
        over.set()
        clock.join()
        bar.close()
