"""The command line, for experiments that are rows of a table."""

import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

from .arguments import parse
from .terminal import note


def _in_flags(message: object) -> str:
    """Return a message of the library on one line, with flags for its arguments."""
    text = str(message).replace("known_constraints", "the limits")
    return " ".join(re.sub(r"\b(noisy|as_measured)=True", _flag, text).split())


def _flag(argument: re.Match[str]) -> str:
    return "--" + argument[1].replace("_", "-")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives one line on standard error, and exit code 2."""
    options = parse(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    code = None
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.filterwarnings("ignore", module="openpyxl")  # of what it would not save
            warnings.showwarning = lambda message, *_: note(f"warning: {_in_flags(message)}")
            code = options.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, OSError, ImportError) as error:
        text = str(error)
        if isinstance(error, OSError) and error.filename:
            text = f"{error.filename}: {error.strerror}"
        note(f"ehvi: {_in_flags(text)}")
        return 2
    except KeyboardInterrupt:
        return 130
    return code or 0
