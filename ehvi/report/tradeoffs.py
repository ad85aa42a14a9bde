"""The first question: what are my best trade-offs?"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .experiments import Experiments
from .wording import Section, counted, joined, listed, number, window


def _distances(front: Array) -> Array:
    """Return each row's distance from the best of every objective, in the front's own spans."""
    span = np.ptp(front, axis=0)
    return np.linalg.norm((front - front.min(axis=0)) / np.where(span > 0, span, 1), axis=1).round(
        12
    )


def by_balance(front: Array, ref: Array) -> NDArray[np.intp]:
    """Order a minimised front by its rows' distances from the ideal.

    Rows that do not beat `ref`, which is NaN where the user gave none, come last and set no scale.
    """
    wanted = ~(front >= ref).any(axis=1)
    groups = filter(len, (np.flatnonzero(wanted), np.flatnonzero(~wanted)))
    return np.concatenate([rows[_distances(front[rows]).argsort(kind="stable")] for rows in groups])


def _objectives(experiments: Experiments, front: NDArray[np.intp]) -> list[dict[str, Any]]:
    """Return what the charts and the limits need of each objective."""
    outputs, losses, described = experiments.outputs, experiments.losses, []
    for k, column in enumerate(experiments.results()[: len(outputs.sign)]):
        values = experiments.believed[:, k]
        lines = {
            "target": outputs.targets[k],
            "at least": outputs.lower[k],
            "at most": outputs.upper[k],
        }
        marks = [(text, float(value)) for text, value in lines.items() if np.isfinite(value)]
        rounded = np.zeros_like(losses)
        rounded[:, k] = [float(text or "nan") for text in column["text"]]
        order = front[np.argsort(losses[front, k])]
        needed = np.append(values[front], [value for _, value in marks])
        low, high = window(values, needed)
        described.append(
            {
                "name": column["name"],
                "goal": column["role"],
                "values": listed(values),
                "losses": listed(losses[:, k]),
                "shown": listed(outputs.minimised(rounded)[:, k], 12),
                "ends": [column["text"][row] for row in (*order[:1], *order[-1:])],
                "marks": marks,
                "window": [low, high],
                "beyond": int(((values < low) | (values > high)).sum()),
            }
        )
    return described


def _no_front(experiments: Experiments) -> str:
    states = set(experiments.states)
    if "breaks a limit" in states:
        names = experiments.outputs.names
        limits = [
            f"{name} {text}" for k, name in enumerate(names) if (text := experiments.limit(k))
        ]
        return f"No experiment keeps every limit yet: {joined(limits)}."
    if "outside the space" in states:
        return "Every complete experiment lies outside the present ranges or constraints."
    if "partial" in states:
        return "No experiment has all of its results yet."
    return "No experiment has succeeded yet." if "failed" in states else "There are no results yet."


def _rule(experiments: Experiments, ranking: NDArray[np.intp], ref: Array) -> str:
    front = experiments.losses[ranking]
    wanted = ~(front >= ref).any(axis=1)
    among = "the best trade-offs"
    if wanted.any() and not wanted.all():
        front, among = (
            front[wanted],
            f"the {counted(wanted.sum(), 'best trade-off')} that beat your reference",
        )
    rule = (
        f"The balanced choice: among {among}, each objective is scaled from its best value (0) to "
        "its worst (1). The choice is the experiment nearest, in a straight line, to 0 on all."
    )
    if ties := int(((distances := _distances(front)) == distances[0]).sum()) - 1:
        rule += f" It ties with {counted(ties, 'other')}, and is only the first of them."
    return f"{rule} The rule weighs all objectives alike. If you do not, set limits."


def tradeoffs(experiments: Experiments) -> Section:
    """Describe the front, and mark one balanced choice."""
    result, outputs = experiments.result, experiments.outputs
    d, front = len(outputs.sign), np.flatnonzero(result.on_front)
    question = "What is my best result?" if d == 1 else "What are my best trade-offs?"
    section = Section(question, "None yet", "")
    if np.isfinite(experiments.losses).any():
        section.data["objectives"] = _objectives(experiments, front)
        section.method += [
            f"{counted(o['beyond'], 'extreme value')} of {o['name']} would flatten the chart, and "
            f"{'lies' if o['beyond'] == 1 else 'lie'} beyond its edge. The table has them all."
            for o in section.data["objectives"]
            if o["beyond"]
        ]
    if not len(front):
        section.answer = _no_front(experiments)
        return section

    ref = np.full(d, np.nan) if outputs.minimised_ref is None else outputs.minimised_ref
    ranking = front[by_balance(experiments.losses[front], ref)]
    groups = [
        [
            (column["name"], column["text"][ranking[0]])
            for column in columns
            if column["text"][ranking[0]]
        ]
        for columns in (experiments.results(), experiments.variables(), experiments.extras())
    ]
    label, complete = experiments.labels[ranking[0]], result.status.count("ok")
    values = joined(f"{name} {text}" for name, text in groups[0][:d])
    if d == 1:
        title = "Best"
        section.headline = f"{label}: {values}"
        ties = f" It ties with {counted(len(front) - 1, 'other')}." if len(front) > 1 else ""
        section.answer = f"The best experiment is {label}, with {values}.{ties}"
    elif len(front) == 1:
        title = "Best on every objective"
        section.headline = f"{label} is best on every objective"
        section.answer = f"There is nothing to trade yet: {label} is best on every objective."
    else:
        title = "Balanced choice"
        section.headline = f"{len(front):,} stand out; {label} is a balanced choice"
        section.answer = (
            f"{len(front):,} of the {complete:,} complete experiments are best trade-offs: no "
            "other is better on one objective without being worse on another. "
            f"A balanced choice is {label}{f', with {values}' if d <= 3 else ''}."
        )
        section.method.insert(0, _rule(experiments, ranking, ref))
    if barred := sum(map(experiments.states.count, ("breaks a limit", "outside the space"))):
        section.answer += f" Left out for a limit, a range or a constraint: {barred:,}."
    if experiments.noisy:
        section.answer += " The results are noisy, so these values are the models' estimates."
        section.method.append(
            "An estimate draws on neighbouring experiments, so that one lucky measurement does not "
            "decide. The table has the measurements too."
        )
    if (experiments.losses[front] >= ref).any(axis=1).all():
        given = zip(result.objectives, ref * outputs.sign, strict=True)
        point = joined(
            f"{name} {number(value, 12)}" for name, value in given if not np.isnan(value)
        )
        section.warnings.append(f"No experiment beats your reference: {point}.")
    section.tone = "plain"
    section.data |= {
        "ranking": ranking.tolist(),
        "choice": {"title": f"{title}: {label}", "groups": groups},
    }
    return section
