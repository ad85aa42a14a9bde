"""Our optimiser as an Optuna sampler."""

import secrets
import threading
from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import whole_number
from .._extras import extra
from ..campaign.evaluation import Evaluation
from ..problem.measurement import Reader
from ..problem.outputs import Outputs
from ..problem.problem import Problem
from ..problem.space import Space, Values
from ..problem.variables import Categorical, Integer, Real, Variable
from ..proposal.proposer import Proposer, SpaceExhausted
from ..proposal.settings import Settings

extra("optuna", "optuna")

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.search_space import intersection_search_space
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

__all__ = ["EHVISampler"]

_PROPOSAL = "ehvi:proposal"  # lets other workers see a point before its trial has suggested it all


def _variable(given: Any) -> Variable:
    """Categories become their indices, and stepped numbers their count of steps."""
    if isinstance(given, CategoricalDistribution):
        return Categorical(range(len(given.choices)))
    if given.step is None:
        return Real(given.low, given.high, given.log)
    if given.log:
        return Integer(given.low, given.high, log=True)
    return Integer(0, round((given.high - given.low) / given.step))


def _to_value(given: Any, internal: float) -> Any:
    if isinstance(given, CategoricalDistribution) or given.step is None or given.log:
        return internal
    return round((internal - given.low) / given.step)


def _to_param(given: Any, value: Any) -> Any:
    if isinstance(given, CategoricalDistribution):
        return given.choices[value]
    if given.step is None or given.log:
        return value
    param = min(given.low + value * given.step, given.high)
    return param if isinstance(given, IntDistribution) else float(param)


class _Campaign:
    """The models of one search space, and the trials that they have seen."""

    def __init__(
        self,
        distributions: dict[str, Any],
        outputs: Outputs,
        noisy: bool,
        settings: Settings,
        seed: int,
    ) -> None:
        self.distributions, self.outputs = distributions, outputs
        self._space = Space({name: _variable(given) for name, given in distributions.items()})
        self._proposer = Proposer(Problem(self._space, outputs, noisy), settings, seed)
        self._finished: dict[Any, Evaluation | None] = {}

    def _values(self, trial: FrozenTrial) -> Values | None:
        """Return a trial's point, unless it lacks a variable or has an invalid one."""
        x = dict(trial.system_attrs.get(_PROPOSAL, {}))
        fixed = trial.system_attrs.get("fixed_params", {})
        try:
            for name, given in self.distributions.items():
                if name in trial.params or name in fixed:
                    param = trial.params[name] if name in trial.params else fixed[name]
                    x[name] = _to_value(given, given.to_internal_repr(param))
            return self._space.parse({name: x[name] for name in self.distributions})
        except (KeyError, ValueError):
            return None

    def _evaluation(self, trial: FrozenTrial) -> Evaluation | None:
        if (values := self._values(trial)) is None:
            return None
        point = trial.number, values, self._space.encode(values)
        if not trial.state.is_finished():
            return Evaluation(*point)
        if trial.state != TrialState.COMPLETE:
            return Evaluation(*point, "failed")
        constraints = [trial.constraints.get(name[1:]) for name in self.outputs.constraints]
        if None in constraints:
            return None
        y = Reader(self.outputs).read([*trial.values, *constraints]).y
        return Evaluation(*point, "failed" if y is None else "ok", y)

    def propose(self, trials: Sequence[FrozenTrial]) -> dict[str, Any]:
        """Return the next point, in our variables."""
        # Finished trials stay in the order first seen, so that the models are only extended.
        keys = {(t.number, t.datetime_complete): t for t in trials if t.state.is_finished()}
        self._finished = {key: e for key, e in self._finished.items() if key in keys}
        self._finished |= {
            k: self._evaluation(t) for k, t in keys.items() if k not in self._finished
        }
        pending = [self._evaluation(t) for t in trials if not t.state.is_finished()]
        known = filter(None, [*self._finished.values(), *pending])
        return dict(self._space.present(self._proposer.propose(known)))


class EHVISampler(BaseSampler):
    """Proposes trials as `ehvi.optimize` would, for one or more objectives.

    It models the parameters that all complete trials share. Failed and pruned trials teach it to
    leave their region, running and enqueued ones repel, and `trial.set_constraint` is respected.

    Args:
        seed: The same seed gives the same study, with one job.
        ref: The worst values of interest, in the study's directions; by default from the data.
        noisy: Whether repeating a trial would give other values.
        n_startup_trials: The size of the initial design.
        independent_sampler: Samples the first trial and conditional parameters; at random by
            default. It also takes over when a discrete space is used up.
        constraints_func: Optuna's older way to give constraints.
    """

    def __init__(
        self,
        seed: int | None = None,
        ref: ArrayLike | None = None,
        *,
        noisy: bool = False,
        n_startup_trials: int | None = None,
        independent_sampler: BaseSampler | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        self._seed = secrets.randbits(32) if seed is None else whole_number("seed", seed, least=0)
        self._ref = Outputs.declare(None, 0, False, ref).ref
        self._noisy = bool(noisy)
        self._settings = Settings.choose("default", n_initial=n_startup_trials)
        self._fallback = independent_sampler or RandomSampler(self._seed % 2**32)
        self._constraints_func = constraints_func
        self._campaign: _Campaign | None = None
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_campaign": None, "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state.setdefault("_noisy", vars(state["_settings"]).get("noisy"))  # where 0.1 kept it
        self.__dict__.update(state, _lock=threading.Lock())

    def reseed_rng(self) -> None:
        """Reseed the fallback. Parallel proposals differ anyway, since running trials repel."""
        self._fallback.reseed_rng()

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Check `ref` before anything is evaluated."""
        if self._ref is not None and len(self._ref) != len(study.directions):
            raise ValueError(
                f"ref has {len(self._ref)} values, but the study has "
                f"{len(study.directions)} objectives"
            )
        self._fallback.before_trial(study, trial)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return the parameters that all complete trials share."""
        shared = intersection_search_space(study.get_trials(deepcopy=False))
        return {name: given for name, given in shared.items() if not given.single()}

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Propose those parameters together."""
        if not search_space:
            return {}
        with self._lock:
            trials = [t for t in study.get_trials(deepcopy=False) if t.number != trial.number]
            names = sorted({f" {name}" for t in trials for name in t.constraints})
            maximize = [direction == StudyDirection.MAXIMIZE for direction in study.directions]
            # The space in front of a constraint's name keeps it apart from the objectives' names.
            outputs = Outputs.declare(None, names, maximize, self._ref)
            campaign = self._campaign
            if not campaign or (campaign.distributions, campaign.outputs) != (
                search_space,
                outputs,
            ):
                campaign = _Campaign(search_space, outputs, self._noisy, self._settings, self._seed)
            self._campaign = campaign
            try:
                x = campaign.propose(trials)
            except SpaceExhausted:
                items = search_space.items()
                return {name: self.sample_independent(study, trial, name, d) for name, d in items}
            if trial.state == TrialState.RUNNING:
                study._storage.set_trial_system_attr(trial._trial_id, _PROPOSAL, x)
        return {name: _to_param(search_space[name], value) for name, value in x.items()}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Leave the other parameters to the fallback."""
        return self._fallback.sample_independent(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the values of `constraints_func` where Optuna looks for them."""
        if self._constraints_func is not None and state == TrialState.COMPLETE:
            constraints = [float(value) for value in self._constraints_func(trial)]
            study._storage.set_trial_system_attr(trial._trial_id, "constraints", constraints)
        self._fallback.after_trial(study, trial, state, values)
