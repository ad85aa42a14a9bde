"""The first question: what are my best trade-offs?"""

from itertools import compress
from typing import Any

import numpy as np

from .._arrays import Array, Indices
from .experiments import BREAKS_LIMIT, OUTSIDE, Experiments
from .table import result_column
from .wording import Section, counted, for_json, joined, window


def _distances(front: Array) -> Array:
    """Return each row's distance from the best of every objective, in the front's own spans."""
    span = np.ptp(front, axis=0)
    scaled = (front - front.min(axis=0)) / np.where(span > 0, span, 1)
    return np.linalg.norm(scaled, axis=1).round(12)


def by_balance(front: Array, ref: Array) -> Indices:
    """Order a minimised front by its rows' distances from the ideal.

    Rows that do not beat `ref`, which is NaN where the user gave none, come last and set no scale.
    `choice.js` applies the same rule to the rows within the reader's limits.
    """
    wanted = ~(front >= ref).any(axis=1)
    groups = filter(len, (np.flatnonzero(wanted), np.flatnonzero(~wanted)))
    return np.concatenate([rows[_distances(front[rows]).argsort(kind="stable")] for rows in groups])


def _objective(experiments: Experiments, k: int) -> dict[str, Any]:
    """Return what the charts and the limits need of objective k, in the units that are shown."""
    outputs, front, display = experiments.outputs, experiments.front, experiments.results[k]
    text, factor = result_column(experiments, k)["text"], display.factor
    values, losses = experiments.believed[:, k] * factor, experiments.losses[:, k] * factor
    lines = {
        "target": outputs.targets[k],
        "at least": outputs.lower[k],
        "at most": outputs.upper[k],
    }
    marks = [(name, float(value * factor)) for name, value in lines.items() if np.isfinite(value)]
    rounded = np.zeros_like(experiments.believed)
    rounded[:, k] = [float(cell.removesuffix(display.unit) or "nan") / factor for cell in text]
    order = front[np.argsort(losses[front])]
    low, high = window(values, np.append(values[front], [value for _, value in marks]))
    described = {
        "name": display.header,
        "unit": display.unit,
        "goal": experiments.goals[k],
        "estimated": bool(experiments.estimated[k]),
        "values": for_json(values),
        "losses": for_json(losses),
        "shown": for_json(outputs.minimised(rounded)[:, k] * factor, 12),
        "ends": [text[row] for row in (*order[:1], *order[-1:])],
        "marks": marks,
        "window": [low, high],
        "beyond": int(((values < low) | (values > high)).sum()),
    }
    if experiments.estimated[k]:
        measured = outputs.minimised(experiments.measured)[:, k] * factor
        described["measuredLosses"] = for_json(measured, 12)
    return described


def _no_front(experiments: Experiments) -> str:
    states = set(compress(experiments.states, experiments.own))
    if len(experiments.own) and not states:
        return f"There are no results for {experiments.settings(experiments.scope)} yet."
    if BREAKS_LIMIT in states:
        basis = ", by the models' estimates" if experiments.estimated.any() else ""
        return f"No experiment keeps every limit yet{basis}: {joined(experiments.limits())}."
    if OUTSIDE in states:
        return "Every complete experiment lies outside the present ranges or constraints."
    if "partial" in states:
        return "No experiment has all of its results yet."
    return "No experiment has succeeded yet." if "failed" in states else "There are no results yet."


def _advise(section: Section, experiments: Experiments, chosen: int, ties: int) -> None:
    """Count the front, and name the choice as it is while the reader has set no limits."""
    d, size = len(experiments.goals), len(experiments.front)
    label = experiments.labels[chosen]
    values = joined(
        f"{column['name']} {'estimated at ' * ('estimated' in column)}{column['text'][chosen]}"
        for column in (result_column(experiments, k) for k in range(d))
    )
    if d == 1:
        title, section.headline = "Best", f"{label}: {values}"
        advice = f"The best experiment is {label}, with {values}."
    elif size == 1:
        title, section.headline = "Best on every objective", f"{label} is best on every objective"
        advice = f"There is nothing to trade yet: {label} is best on every objective."
    else:
        title = "Balanced choice"
        section.headline = f"{size:,} best trade-offs; {label} is a balanced choice"
        complete = np.flatnonzero(experiments.own & np.equal(experiments.result.status, "ok"))
        different = len({experiments.repeats[row][0] for row in complete})
        among = f"{len(complete):,} complete experiments"
        if different < len(complete):
            among = f"{different:,} different settings among the {among}"
        section.answer = (
            f"{size:,} of the {among} are best trade-offs: no other is better on one objective "
            "without being worse on another."
        )
        if (points := len(np.unique(experiments.losses[experiments.front], axis=0))) < size:
            section.answer += f" Some have equal results, so they make {counted(points, 'point')}."
        advice = f"A balanced choice is {label}{f', with {values}' if d <= 3 else ''}."
        section.method.insert(
            0,
            "The balanced choice: among the best trade-offs within your limits, each objective is "
            "scaled from its best value (0) to its worst (1). The choice is the experiment "
            "nearest, in a straight line, to 0 on all. The rule weighs all objectives alike. If "
            "you do not, set limits.",
        )
    advice += f" It ties with {counted(ties, 'other')}." if ties else ""
    section.data |= {"title": title, "advice": advice}


def _reference(section: Section, experiments: Experiments, ref: Array, beating: int) -> None:
    outputs = experiments.outputs
    point = [
        f"{result.header} {result.text(value)}{'' if np.isnan(target) else ' off its target'}"
        for result, value, target in zip(
            experiments.results, ref * outputs.sign, outputs.targets, strict=False
        )
        if not np.isnan(value)
    ]
    if not beating:
        section.warnings.append(f"No experiment beats your reference: {joined(point)}.")
    elif beating < len(experiments.front):
        section.method.insert(
            1,
            f"Your reference is {joined(point)}, which {beating:,} of the best trade-offs beat. "
            "Only they count for the choice, unless your limits rule them all out.",
        )


def _model_doubts(experiments: Experiments) -> list[str]:
    """Warn where the order of the experiments rests on a doubtful model, or may be luck."""
    outputs = experiments.outputs
    sound = experiments.judged("good", "fair")
    if weak := [n for n in compress(outputs.names, experiments.estimated) if n not in sound]:
        return [
            f"The estimates of {joined(experiments.headers(weak))} come from models that have not "
            "shown that they can predict, so another experiment may well be better."
        ]
    if poor := [name for name in experiments.judged("bad") if name not in outputs.constraints]:
        return [
            f"The models cannot predict {joined(experiments.headers(poor))}. If noise is the "
            "cause, the best experiments were only lucky: repeat one before you rely on it."
        ]
    return []


def tradeoffs(experiments: Experiments, cautions: list[list[str]]) -> Section:
    """Describe the front, and mark one balanced choice."""
    outputs, front = experiments.outputs, experiments.front
    d = len(outputs.sign)
    question = "What is my best result?" if d == 1 else "What are my best trade-offs?"
    section = Section(question, "None yet", "")
    if np.isfinite(experiments.losses).any():
        section.data["objectives"] = [_objective(experiments, k) for k in range(d)]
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
    beating = ranking[~(experiments.losses[ranking] >= ref).any(axis=1)]
    distances = _distances(experiments.losses[beating if len(beating) else ranking])
    _advise(section, experiments, ranking[0], int((distances == distances[0]).sum()) - 1)
    _reference(section, experiments, ref, len(beating))
    if barred := sum(map(experiments.states.count, (BREAKS_LIMIT, OUTSIDE))):
        section.answer += f" Left out for a limit, a range or a constraint: {barred:,}."
    if experiments.scope:
        section.question = f"{question[:-1]} for {experiments.settings(experiments.scope)}?"
    if experiments.context:
        section.answer += " Each experiment counts as the models estimate it in that context."
        section.method.append(
            "An estimate (≈) is what an experiment's settings are expected to give in this "
            "context. Its measurements, and the context in which it was run, stand beside it."
        )
    elif experiments.estimated.any():
        section.answer += " The results are noisy, so the models' estimates decide."
        section.method.append(
            "An estimate (≈) draws on neighbouring experiments, so that one lucky measurement "
            "does not decide. The measurements stand beside it."
        )
    doubts = _model_doubts(experiments)
    section.warnings += doubts
    section.tone = "fair" if doubts else "plain"
    section.data |= {
        "ranking": ranking.tolist(),
        "beating": beating.tolist(),
        "headline": section.headline,
        "tone": section.tone,
    }
    said = dict.fromkeys(text for run in experiments.repeats[ranking[0]] for text in cautions[run])
    if said:
        section.data["cautions"] = [f"{experiments.labels[ranking[0]]}: {text}" for text in said]
        section.tone, section.headline = "fair", f"{section.headline}, with a warning"
    return section
