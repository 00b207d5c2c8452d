"""Choosing a trial's parameters."""

import warnings
from collections.abc import Sequence

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.samplers import TPESampler
from optuna.trial import TrialState

from ...formulation.result import Scalar
from .scores import TIME_LIMIT, Task
from .space import holds
from .trials import Trial, best_trial, estimates

_LEAST_TRIALS_FOR_IMPORTANCES = 5


class Proposer:
    """TPE learns from a study of its own, which holds the trials' `estimates`.

    The stored values would mislead it, since each round has other instances.
    """

    def __init__(self, task: Task, total: int) -> None:
        self._task, self._random_trials = task, min(10, max(4, total // 4))
        self._study = optuna.create_study(directions=["minimize"] * task.objectives)
        self._told: dict[int, float] = {}

    def first_of_round(self, earlier: Sequence[Trial]) -> dict[str, Scalar]:
        """The best so far, or the defaults. One that is None or out of range is used, but not recorded."""
        task, best = self._task, best_trial(earlier, self._task.goal)
        values = {**task.defaults, TIME_LIMIT: task.terms.time_limit_s, **(best.values if best else {})}
        return {name: values[name] for name, own in task.space.items() if holds(own, values[name])}

    def propose(self, number: int, trials: Sequence[Trial]) -> dict[str, Scalar]:
        self._learn(trials)
        # A seed for each trial: one for the study would repeat its first trials on every resumption.
        seed = int(np.random.SeedSequence([self._task.seed, number]).generate_state(1)[0])
        self._study.sampler = TPESampler(seed=seed, n_startup_trials=self._random_trials)
        asked = self._study.ask(dict(self._task.space))
        self._study.tell(asked, state=TrialState.FAIL)  # TPE ignores these. Its estimate comes later.
        return asked.params

    def importances(self, trials: Sequence[Trial]) -> dict[str, float]:
        """Pruned trials count too, as they are what shows a parameter to matter."""
        self._learn(trials)
        if len(self._told) < _LEAST_TRIALS_FOR_IMPORTANCES or len(set(self._told.values())) < 2:
            return {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            shares = optuna.importance.get_param_importances(self._study, target=lambda own: own.values[0])
        return {name: float(share) for name, share in shares.items()}

    def _lies_in_space(self, trial: Trial) -> bool:
        """Defaults need not, nor need a trial that was kept from earlier code."""
        space = self._task.space
        return trial.values.keys() == space.keys() and all(
            holds(space[k], v) for k, v in trial.values.items()
        )

    def _learn(self, trials: Sequence[Trial]) -> None:
        space: dict[str, BaseDistribution] = dict(self._task.space)
        estimate = estimates(trials, self._task.goal)
        for trial in trials:
            number = trial.number
            if number in estimate and number not in self._told and self._lies_in_space(trial):
                self._told[number] = estimate[number]
                values = [estimate[number], trial.mean_seconds][: self._task.objectives]
                self._study.add_trial(
                    optuna.trial.create_trial(params=dict(trial.values), distributions=space, values=values)
                )
