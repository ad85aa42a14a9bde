"""The second question: should I go on?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array
from ..campaign.evaluation import Evaluation
from ..diagnostics.cross_validation import FEWEST
from ..diagnostics.gain import expected_gain
from ..loop.result import Result
from ..proposal.proposer import Proposer, SpaceExhausted
from .experiments import Experiments
from .volumes import history
from .wording import Section, Tone, counted, joined, listed, number, percent

_QUESTION = "Should I go on?"
_SMALL = 0.001  # of the hypervolume, for each experiment
_RECENT = 10


@dataclass(frozen=True)
class _Gain:
    """The share of the present hypervolume that some experiments add. NaN if it is not known."""

    count: int = 0
    share: float = math.nan

    @property
    def large(self) -> bool:
        return self.share >= _SMALL * self.count > 0

    @property
    def experiments(self) -> str:
        return counted(self.count, "experiment").removeprefix("1 ")


def _next_batch(experiments: Experiments, batch: int) -> Array | None:
    """Return the points that the optimiser would propose, as far as any are left."""
    result = experiments.result
    if not isinstance(result, Result) or not batch or result.predictor.problem.lost:
        return None
    problem, evaluations = result.predictor.problem, list(result.evaluations)
    proposer = Proposer(problem, result.predictor.settings, seed=0)
    for _ in range(batch):
        try:
            values = proposer.propose(evaluations)
        except SpaceExhausted:
            break
        evaluations.append(Evaluation(len(evaluations), values, problem.space.encode(values)))
    return problem.space.encode_many([e.values for e in evaluations[len(result.evaluations) :]])


def _reference(experiments: Experiments, ref: Array) -> str:
    outputs = experiments.outputs
    return joined(
        f"{name} = {number(value)}{'' if np.isnan(target) else ' off its target'}"
        for name, value, target in zip(outputs.names, ref, outputs.targets, strict=False)
    )


def _method(experiments: Experiments, ref: Array, exact: bool) -> list[str]:
    given, point = experiments.outputs.minimised_ref, _reference(experiments, ref)
    if len(ref) == 1:
        measure = f"Gains are shares of the way from a reference, {point}, to the best value."
    else:
        measure = (
            "The hypervolume measures all that the best trade-offs achieve beyond a reference "
            f"point: {point}."
        )
    if given is None or np.isnan(given).any():
        measure += (
            " Where you gave no reference, it lies just past the worst results. A distant one "
            "makes gains look small, so set it to the worst values that you would accept."
        )
    if not exact:
        measure += " With so many objectives and trade-offs, it is estimated by sampling."
    rule = (
        f"Gains count as small below {percent(_SMALL)} for each experiment. Whether they are worth "
        "the work is for you to judge, and no forecast can rule out a surprise."
    )
    return [measure, rule]


def _verdict(
    experiments: Experiments, recent: _Gain, expected: _Gain, doubt: bool
) -> tuple[str, Tone]:
    predictor, result = experiments.predictor, experiments.result
    enough = min(2 * predictor.problem.region.dimension + 2, 30) if predictor else 0
    if result.status.count("ok") < max(enough, 2 * FEWEST):
        return "Yes, it is too early to stop", "good"
    if expected.large:
        return (
            f"Yes: expect {percent(expected.share)} more from the next {expected.experiments}",
            "good",
        )
    if recent.large:
        return "Probably: it was still improving", "fair"
    if math.isnan(expected.share):
        return "Recent gains are small", "plain"
    if doubt:
        return "Unclear: gains are small, but the models are weak", "fair"
    return "You could stop: gains have become small", "plain"


def _chart(experiments: Experiments, volumes: Array, ref: Array, expected: _Gain) -> dict[str, Any]:
    """With one objective, a volume is the best value's distance from the reference."""
    outputs, gained = experiments.outputs, np.diff(volumes, prepend=0) > 0
    values = np.append(volumes, volumes[-1] * (1 + expected.share))
    if len(ref) > 1:
        title, values = "hypervolume, % of the present", 100 * values / volumes[-1]
    else:
        best = np.fmin.accumulate(np.where(gained, experiments.losses[: len(volumes), 0], np.nan))
        values = outputs.sign[0] * np.append(best, best[-1] - volumes[-1] * expected.share)
        kind = "best" if np.isnan(outputs.targets[0]) else "distance from the target of"
        title = f"{kind} {outputs.names[0]}"
    *past, end = listed(values, 12)
    ahead = None if end is None else {"count": expected.count, "value": end}
    return {
        "title": title,
        "values": past,
        "gained": np.flatnonzero(gained).tolist(),
        "ahead": ahead,
    }


def _outlook(experiments: Experiments, expected: _Gain, volume: float) -> str:
    """Say what the next batch should add, if that is known."""
    result, predictor = experiments.result, experiments.predictor
    if predictor and predictor.problem.lost:
        return f"The next batch cannot be forecast without the {joined(predictor.problem.lost)}."
    if math.isnan(expected.share):
        return ""
    amount = percent(expected.share) if expected.share else "nothing"
    if len(result.objectives) == 1 and expected.share:
        amount += f", or {number(expected.share * volume, 2)} in {result.objectives[0]}"
    if pending := len(experiments.labels) - len(result):
        amount += f", beyond what the {pending:,} pending may bring"
    verb = "is" if expected.count == 1 else "are"
    return f"The next {expected.experiments} {verb} expected to add {amount}."


def progress(experiments: Experiments, batch: int, doubtful: list[str]) -> Section:
    """Weigh what the last experiments have added, and what the next are expected to add."""
    result, predictor = experiments.result, experiments.predictor
    ref, n = result.ref, len(result)
    if ref is None or "ok" not in result.status:
        answer = "No experiment is complete, so there is no progress to measure yet."
        return Section(_QUESTION, "Yes, it is too early to stop", answer, "good")

    least = ref * result.outputs.sign
    volumes, exact = history(result, least - experiments.losses[:n])
    ahead = _next_batch(experiments, batch)
    if volume := float(volumes[-1]):
        last, expected = min(max(batch, _RECENT), n // 2), _Gain()
        recent = _Gain(last, 1 - volumes[n - last - 1] / volume)
        if predictor and ahead is not None and len(ahead) and len(predictor.data.U) >= FEWEST:
            expected = _Gain(len(ahead), expected_gain(predictor, ahead, least) / volume)
        headline, tone = _verdict(experiments, recent, expected, bool(doubtful))
        what = "the hypervolume" if len(ref) > 1 else "the gain so far"
        amount = f"{percent(recent.share)} of {what}" if recent.share else "nothing new"
        past = (
            f"The last {recent.experiments} brought {amount}."
            if last
            else "One experiment shows no trend."
        )
        section = Section(
            _QUESTION, headline, f"{past} {_outlook(experiments, expected, volume)}", tone
        )
        section.method, section.data = (
            _method(experiments, ref, exact),
            _chart(experiments, volumes, ref, expected),
        )
        if doubtful and not math.isnan(expected.share):
            section.warnings.append(
                f"That forecast is weak: the models have not shown that they can predict "
                f"{joined(doubtful)}."
            )
    else:
        answer = (
            "No experiment keeps the limits and beats the reference point "
            f"({_reference(experiments, ref)}), so there is no progress to measure yet."
        )
        section = Section(_QUESTION, "Yes, if the aims can be met", answer, "fair")
    if ahead is not None and not len(ahead):
        section.headline, section.tone = "Nothing is left to try", "plain"
        section.answer = f"Every allowed experiment is done or pending. {section.answer}"
    return section
