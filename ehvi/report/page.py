"""Putting the four answers, the data and the plotting library into one file."""

import os
import secrets
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import Any

from .. import __version__
from .._arrays import whole_number
from .._extras import extra
from ..loop.outcomes import Outcomes
from .experiments import Experiments
from .models import influence, trust
from .progress import progress
from .tradeoffs import tradeoffs
from .wording import joined

_SCRIPTS = ("shared.js", "front.js", "table.js", "models.js")


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


def _aims(experiments: Experiments) -> list[str]:
    names = experiments.outputs.names
    aims = [
        f"bring {name} to {goal.removeprefix('target ')}" if " " in goal else f"{goal} {name}"
        for name, goal in zip(names, experiments.goals, strict=False)
    ]
    aims += [
        f"keep {name} {text}" for k, name in enumerate(names) if (text := experiments.limit(k))
    ]
    return [f"Aim: {'; '.join(aims)}."] if aims else []


def _destination(path: Any) -> Path:
    """Refuse a path that cannot take the page, before the models are fitted."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must name a file, such as 'report.html', not {path!r}")
    path = Path(path).expanduser()
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; name a file, such as {path / 'report.html'}")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write {path}: there is no folder {path.parent}")
    if path.is_file() and path.stat().st_size and path.suffix.lower() not in (".html", ".htm"):
        with path.open("rb") as file:
            if not file.read(15).lower().startswith(b"<!doctype html"):
                raise FileExistsError(f"{path} is not a web page, so it is not replaced by one")
    return path


def _save(path: Path, page: str) -> None:
    """Leave an earlier page whole if this one cannot be written."""
    content = page.encode("utf-8", "replace")
    if path.exists() and not path.is_file():  # a pipe or a device
        path.write_bytes(content)
        return
    path = path.resolve()
    draft = path.with_name(f".ehvi-{secrets.token_hex(4)}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def write(
    result: Outcomes,
    path: str | os.PathLike[str],
    *,
    title: str | None = None,
    labels: Iterable[Any] | None = None,
    columns: Any = None,
    batch: int = 1,
    notes: Iterable[str] = (),
) -> Path:
    """Write one web page that works offline, and return its path. It needs the extra `report`.

    Args:
        result: What a campaign has found.
        path: The file. An earlier page is replaced.
        title: The page's heading.
        labels: A name for each finished evaluation, in the result's order, and then for each
            pending one if you wish. By default they are numbered from 1.
        columns: More columns to show, as a dict or DataFrame in the order of `labels`.
        batch: How many experiments you would run next. With 0 their gain is not estimated.
        notes: Lines to show under the heading.
    """
    jinja2, plotly = extra("jinja2", "report"), extra("plotly.offline", "report")
    if not isinstance(result, Outcomes):
        raise ValueError(f"result must be a Result, not {type(result).__name__}")
    path, batch = _destination(path), whole_number("batch", batch, least=0)
    experiments = Experiments(result, labels, columns)
    models, doubtful = trust(experiments)
    sections = {
        "tradeoffs": tradeoffs(experiments),
        "progress": progress(experiments, batch, doubtful),
        "trust": models,
        "influence": influence(experiments, doubtful),
    }
    summary = [" ".join([experiments.summary(), *_aims(experiments)])]
    summary += [notes] if isinstance(notes, str) else map(str, notes)
    if experiments.predictor and (lost := experiments.predictor.problem.lost):
        summary.append(f"This result was loaded without its {joined(lost)}, which are not stored.")

    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    compact = {"ensure_ascii": False, "allow_nan": False, "separators": (",", ":")}
    environment.policies["json.dumps_kwargs"] = compact
    rows = experiments.data()
    page = environment.from_string(_asset("page.html")).render(
        title="Campaign report" if title is None else str(title),
        version=__version__,
        summary=summary,
        sections=sections,
        experiments=rows,
        data={"experiments": rows} | {key: section.data for key, section in sections.items()},
        style=_asset("page.css"),
        scripts=[plotly.get_plotlyjs(), *map(_asset, _SCRIPTS)],
    )
    _save(path, page.lstrip())
    return path
