"""The third and fourth questions: can I trust the models, and what matters?"""

from typing import Any

import numpy as np

from ..diagnostics.cross_validation import FEWEST, CrossValidation, cross_validation
from ..diagnostics.effects import Effects, effects
from .experiments import Experiments
from .wording import Section, Tone, brief, counted, joined, listed, number, percent, window

_GOOD, _USEFUL = 0.7, 0.2  # of Q²
_ORDERED = 0.8  # a rank correlation that makes a model useful, whatever outliers do to its Q²
_ENOUGH = 8  # values, for a verdict in a model's favour
_LUCK = 4  # over the number of values: a Q² that noise can reach
_MINOR = 0.02  # of an objective's variance
_OPEN_CURVES = 16
_VERDICTS: dict[Tone, str] = {
    "good": "predicts well",
    "fair": "a rough guide",
    "bad": "no better than the mean",
    "none": "too few results to tell",
}


def _without_models(experiments: Experiments, question: str) -> Section | None:
    if not experiments.predictor:
        answer = "No variables were named, so there are no models."
        return Section(question, "No variables were named", answer)
    if (count := len(experiments.predictor.data.U)) < FEWEST:
        answer = f"This needs at least {FEWEST} experiments with results, and you have {count}."
        return Section(question, "Too few results to tell", answer)
    return None


def _tone(checked: CrossValidation, k: int, count: int) -> Tone:
    q2 = checked.q2[k]
    if np.isnan(q2):
        return "none"
    ordered = checked.rank_correlation[k] >= _ORDERED
    if q2 < _USEFUL and not ordered:
        return "bad"
    if count < _ENOUGH or (q2 < _LUCK / count and not ordered):
        return "none"
    return "good" if q2 >= _GOOD else "fair"


def _model(checked: CrossValidation, k: int) -> dict[str, Any]:
    keys = ("measured", "predicted", "lower", "upper")
    rows = np.flatnonzero(np.isfinite(checked.predicted[:, k]))
    arrays = {key: getattr(checked, key)[rows, k] for key in keys}
    measured, q2, tone = arrays["measured"], checked.q2[k], _tone(checked, k, len(rows))
    low, high = window(np.append(measured, arrays["predicted"]), np.empty(0))
    verdict = _VERDICTS[tone]
    if np.isnan(q2):
        figures = f"{counted(int(np.isfinite(checked.measured[:, k]).sum()), 'value')} so far."
        verdict = "has never varied" if len(rows) >= FEWEST else verdict
    else:
        figures = (
            f"Q² {f'{q2:.2f}' if q2 > -10 else 'below -10'}; typical error "
            f"{number(checked.rmse[k], 2)}; {round(checked.coverage[k] * len(rows)):,} of "
            f"{len(rows):,} intervals hold the measured value."
        )
        if tone == "fair" and q2 < _USEFUL:
            figures += " It gets the order right, but not the size of the extreme values."
        elif tone == "bad" and q2 > 0:
            verdict = "hardly better than the mean"
    if 0 < len(rows) < (told := int(np.isfinite(checked.measured[:, k]).sum())):
        figures += f" Left out as penalties, which stand for failures: {told - len(rows):,}."
    if beyond := int(((measured < low) | (measured > high)).sum()):
        figures += f" Beyond the chart's edge: {counted(beyond, 'extreme value')}."
    described = {"name": checked.names[k], "tone": tone, "verdict": verdict, "figures": figures}
    drawn = {key: listed(values, 9) for key, values in arrays.items()}
    return described | drawn | {"rows": rows.tolist(), "window": [low, high]}


def trust(experiments: Experiments) -> tuple[Section, list[str]]:
    """Judge each model by cross-validation. Also return the results whose models are in doubt."""
    question = "Can I trust the models?"
    if section := _without_models(experiments, question):
        return section, list(experiments.outputs.names)
    assert experiments.predictor
    checked = cross_validation(experiments.predictor)
    models = [_model(checked, k) for k in range(len(checked.names))]
    named = {tone: [m["name"] for m in models if m["tone"] == tone] for tone in _VERDICTS}
    sentences = {
        "good": "The models predict {} well.",
        "fair": "Predictions of {} are a rough guide.",
        "bad": "The models cannot yet predict {}.",
        "none": "For {} it is too early to tell.",
    }
    answer = [
        sentences[tone].format(joined(names) if len(names) < 4 else f"{len(names)} results")
        for tone, names in named.items()
        if names
    ]
    if known := [name for name in experiments.outputs.names if name not in checked.names]:
        answer.append(f"No model is needed for {joined(known)}, known in advance.")
    section = Section(question, "No model is needed", " ".join(answer), data={"models": models})
    if named["bad"]:
        section.tone, section.headline = "bad", f"Not for {brief(named['bad'], 'result')}"
        section.warnings.append(
            f"For {joined(named['bad'])}, the model predicts little or no better than the mean of "
            "the other experiments. There may be too few experiments, much noise, a mistyped "
            "value, or a cause that is not among the variables. The measurements stand, but do "
            "not rely on the forecast or the effects."
        )
    elif named["none"]:
        section.headline = f"Too early to tell for {brief(named['none'], 'result', 24)}"
    elif named["fair"]:
        section.tone, section.headline = (
            "fair",
            f"Only roughly for {brief(named['fair'], 'result')}",
        )
    elif models:
        section.tone, section.headline = "good", "Yes, they predict well"
    narrow = [
        model["name"]
        for model, coverage in zip(models, checked.coverage, strict=True)
        if coverage < 0.75 and len(model["rows"]) >= _ENOUGH
    ]
    if narrow:
        section.warnings.append(
            f"The intervals for {joined(narrow)} are too narrow: over a quarter miss."
        )
    if models:
        section.method.append(
            "Each experiment is predicted by a model that has not seen it. Points near the "
            "diagonal were predicted well; bars are 95 % intervals, red where they miss. Q² is 1 "
            f"for exact predictions and 0 for those of the mean: from {_GOOD} a model predicts "
            f"well, and from {_USEFUL} it is a rough guide. This tests the models where you have "
            "experimented; elsewhere they may be worse."
        )
    return section, named["bad"] + named["none"]


def _variable(found: Effects, j: int, variable: Any, choices: bool) -> dict[str, Any]:
    name = found.variables[j]
    values = found.values[name]
    shares = [
        {"width": 0, "text": "unknown"}
        if np.isnan(share)
        else {"width": round(100 * share, 2), "text": f"{100 * share:.0f}\N{NO-BREAK SPACE}%"}
        for share in found.total[j].tolist()
    ]
    curves = [listed(curve, 9) for curve in found.curves[name].T]
    if len(values) == 1:
        shares, curves = [{"width": 0, "text": "fixed"}] * len(shares), [[None]] * len(shares)
    return {
        "name": name,
        "shares": shares,
        "curves": curves,
        "values": None if choices else listed(values),
        "text": [str(value) if choices else number(value, 6) for value in values],
        "log": getattr(variable, "log", False),
    }


def _leaders(found: Effects, k: int) -> list[str]:
    """Name the variables, three at most, that do at least a third as much as the first."""
    total = np.nan_to_num(found.total[:, k])
    order = np.argsort(-total, kind="stable")[:3]
    return [found.variables[j] for j in order if total[j] >= max(total.max() / 3, _MINOR)]


def influence(experiments: Experiments, doubtful: list[str]) -> Section:
    """Say what each variable does to each objective. No claim rests on a `doubtful` model."""
    question = "What matters?"
    if section := _without_models(experiments, question):
        return section
    assert experiments.predictor
    try:
        found = effects(experiments.predictor)
    except ValueError as error:
        return Section(question, "Not known yet", f"The effects cannot be estimated: {error}.")
    space = experiments.predictor.problem.space
    trusted = [k for k, name in enumerate(found.objectives) if name not in doubtful]
    leaders = {found.objectives[k]: names for k in trusted if (names := _leaders(found, k))}
    answer = [f"For {name}, mostly {joined(names)}." for name, names in leaders.items()]
    section = Section(question, "Too early to tell", "")
    if leaders:
        strongest = np.nan_to_num(found.total[:, trusted])
        firsts = sorted(
            set(strongest.argmax(axis=0)[strongest.any(axis=0)]), key=lambda j: -strongest[j].sum()
        )
        names = [found.variables[j] for j in firsts]
        section.tone = "plain"
        section.headline = f"Above all {joined(names) if len(joined(names)) <= 60 else names[0]}"
        if len(names) > 1 and len(joined(names)) > 60:
            section.headline += f", and {counted(len(names) - 1, 'other')}"
    if len(leaders) > 4:
        answer = [f"{section.headline}. The table gives each variable's share in each objective."]
    if len(trusted) == len(found.objectives):
        rows = zip(found.variables, found.total, strict=True)
        idle = [n for n, row in rows if (row < _MINOR).all() and len(found.values[n]) > 1]
        answer += [f"The models see almost no effect of {joined(idle)}."] if idle else []
    else:
        names = [name for name in found.objectives if name in doubtful]
        section.warnings.append(
            f"The effects on {joined(names)} are grey: they rest on models that have not shown "
            "that they can predict."
        )
    section.answer = " ".join(answer) or "The models cannot tell yet."

    shown = max(1, _OPEN_CURVES // len(found.variables))
    spans = [np.ptp(window(values, np.empty(0))) for values in experiments.measured.T]
    section.data = {
        "variables": [
            _variable(found, j, variable, space.levels[j] > 0)
            for j, variable in enumerate(space.variables)
        ],
        "objectives": [
            {
                "name": name,
                "doubtful": name in doubtful,
                "open": k < shown,
                "margin": 0.02 * spans[k],
            }
            for k, name in enumerate(found.objectives)
        ],
    }
    section.method.append(
        "A share is the part of an objective's variance, over all allowed experiments, in which a "
        "variable has a hand. Where variables act together it counts for each, so shares may sum "
        "to more than 100 %. A curve averages over the other variables. Both come from the models "
        "and depend on your ranges."
    )
    together = np.nan_to_num(found.total - found.main)[:, trusted].max(axis=1, initial=0)
    if names := [
        name for name, share in zip(found.variables, together, strict=True) if share > 0.2
    ]:
        section.method.append(
            f"Much of the effect of {joined(names)} depends on the other variables: over "
            f"{percent(0.2)} of an objective's variance. An average curve hides that part."
        )
    if found.tied:
        section.method.append(
            f"{joined(found.tied)} are tied by a fixed sum. As one rises the others give way in "
            "proportion, so its effect includes that of what it replaces."
        )
    if np.isnan(found.total).any():
        section.method.append(
            "A share is unknown where no two allowed experiments differ in that variable alone."
        )
    return section
