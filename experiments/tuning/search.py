"""The search. This process talks to Optuna; the workers only solve, so they need no access to the study."""

import math
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

import numpy as np
import optuna
from optuna.exceptions import ExperimentalWarning, UpdateFinishedTrialError
from optuna.samplers import PartialFixedSampler, TPESampler
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from ..jobs import Job, Outcome, Runner
from .cases import Case
from .paired import is_losing
from .scores import TIME_LIMIT, Score, Task, raise_if_bound_wrong
from .space import holds, suggest
from .storage import TrialOwners
from .trials import Trial, best_trial, pareto_front

_POLL_S = 0.2
_SILENCE_ALLOWED_S = 120


class Search:
    """Runs the trials numbered below `total`, beside any other process that works on the same study."""

    def __init__(
        self, task: Task, cases: Sequence[Case], storage: BaseStorage, study: optuna.Study, runner: Runner
    ) -> None:
        self._task, self._cases, self._runner = task, cases, runner
        self._storage, self._study = storage, study
        self._owners = TrialOwners(_SILENCE_ALLOWED_S + 2 * (task.terms.time_limit_s or 0))
        self._active: dict[Job[Score], tuple[optuna.Trial, Trial]] = {}
        self._finished: dict[int, Trial] = {}
        self._total, self._deadline_s, self._started_s, self._solves = 0, math.inf, time.monotonic(), 0

    def run(self, total: int, deadline_s: float, solves_after: int) -> None:
        """No trial but the first starts after `deadline_s` on the monotonic clock.

        `solves_after` only serves the estimate of the time left.
        """
        self._total, self._deadline_s = total, deadline_s
        try:
            while self._start_trials() or self._others_running():
                self._runner.expect(self._solves_left() + solves_after)
                for job, outcome in self._runner.finished():
                    with suppress(UpdateFinishedTrialError):  # Another process took the trial over.
                        self._advance(job, outcome)
                    del self._active[job]
                    self._start_trials()
                    self._runner.expect(self._solves_left() + solves_after)
                if self._others_running():
                    time.sleep(_POLL_S)
        finally:
            for handle, _ in self._active.values():
                self._owners.release(handle)

    def trials(self) -> list[Trial]:
        """All that the study holds, bar any that a race created beyond its total and nobody began."""
        trials = []
        for frozen in self._study.get_trials(deepcopy=False):
            trial = self._finished.get(frozen.number) or Trial.of(frozen)
            if frozen.state.is_finished():
                self._finished[trial.number] = trial
            if frozen.state.is_finished() or trial.number < self._total:
                trials.append(trial)
        return trials

    def _start_trials(self) -> bool:
        """Start trials on the free workers. True while any is under way here."""
        while len(self._active) < self._runner.slots and (handle := self._next_trial()) is not None:
            with suppress(UpdateFinishedTrialError):
                self._owners.claim(handle)
                self._sample(handle)
                self._continue_or_end(handle, Trial.of(self._study.get_trials(deepcopy=False)[handle.number]))
        return bool(self._active)

    def _next_trial(self) -> optuna.Trial | None:
        """One that a killed process left, which goes on where it stopped, or else a new one."""
        trials = self._study.get_trials(deepcopy=False)
        mine = {trial.number for _, trial in self._active.values()}
        for frozen in trials[: self._total]:
            if (
                frozen.state == TrialState.RUNNING
                and frozen.number not in mine
                and self._owners.abandoned(frozen)
            ):
                study_id = self._storage.get_study_id_from_name(self._study.study_name)
                trial_id = self._storage.get_trial_id_from_study_id_trial_number(study_id, frozen.number)
                return optuna.Trial(self._study, trial_id)
        if len(trials) >= self._total or (trials and time.monotonic() > self._deadline_s):
            return None
        handle = self._study.ask()
        if handle.number < self._total:
            return handle
        self._owners.release(handle)  # Another process took the last. A longer study will pick this up.
        return None

    def _others_running(self) -> bool:
        return any(trial.state == "running" for trial in self.trials())

    def _sample(self, handle: optuna.Trial) -> None:
        task, space = self._task, self._task.space
        # A seed for each trial: one for the study would repeat its first trials on every resumption.
        seed = int(np.random.SeedSequence([task.seed, handle.number]).generate_state(1)[0])
        self._study.sampler = TPESampler(seed=seed, n_startup_trials=min(10, max(4, self._total // 4)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExperimentalWarning)
            if handle.number == 0:
                # A default that is None or out of its range is still used, but Optuna cannot record it.
                defaults = {**task.defaults, TIME_LIMIT: task.terms.time_limit_s}
                space = {name: allowed for name, allowed in space.items() if holds(allowed, defaults[name])}
                fixed = {name: defaults[name] for name in space}
                self._study.sampler = PartialFixedSampler(fixed, self._study.sampler)
            for name, allowed in space.items():
                suggest(handle, name, allowed)

    def _advance(self, job: Job[Score], outcome: Outcome[Score]) -> None:
        handle, trial = self._active[job]
        self._solves += 1
        raise_if_bound_wrong(job, outcome)
        if outcome.failed and trial.number > 0:
            handle.set_user_attr("reason", outcome.reason)
            self._study.tell(handle, state=TrialState.FAIL, skip_if_finished=True)
            return
        # If even the defaults fail, there is nothing to compare with, and `unwrap` ends the study.
        trial = replace(trial, scores=(*trial.scores, outcome.unwrap()))
        handle.set_user_attr("scores", [score._asdict() for score in trial.scores])
        if self._task.goal != "tradeoff":  # Optuna takes no steps from a study with two objectives.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The reported value is ignored")
                handle.report(trial.mean(self._task.goal), len(trial.scores))
        self._continue_or_end(handle, trial)

    def _continue_or_end(self, handle: optuna.Trial, trial: Trial) -> None:
        task, done = self._task, len(trial.scores)
        if done < len(self._cases) and not self._is_beaten(trial):
            # Every trial has the same seed on an instance, so that their scores pair.
            label = f"trial {trial.number + 1} of {self._total}"
            job = task.job(self._cases[done], trial.values, task.seed + done, label)
            self._active[job] = (handle, trial)
            self._runner.submit(job)
            return
        handle.set_user_attr("mean_root_gap", trial.mean_root_gap)
        if done < len(self._cases):
            self._study.tell(handle, state=TrialState.PRUNED, skip_if_finished=True)
        else:
            values = [trial.mean(task.goal), trial.mean_seconds]
            self._study.tell(handle, values[: len(self._study.directions)], skip_if_finished=True)

    def _is_beaten(self, trial: Trial) -> bool:
        goal, done = self._task.goal, len(trial.scores)
        if trial.number == 0 or not done:
            return False
        if goal == "tradeoff":
            rivals = [
                rival
                for rival in pareto_front(self.trials(), goal)
                if fmean(score.seconds for score in rival.scores[:done]) <= trial.mean_seconds
            ]
        else:
            rivals = list(filter(None, [best_trial(self.trials(), goal)]))
        own = [score.on(goal) for score in trial.scores]
        return any(is_losing(own, [score.on(goal) for score in rival.scores]) for rival in rivals)

    def _solves_left(self) -> int:
        """An estimate, since nobody knows which trials will be pruned."""
        lengths = [len(trial.scores) for trial in self.trials() if trial.state != "running"]
        under_way = sum(len(trial.scores) for _, trial in self._active.values())
        left = (self._total - len(lengths)) * fmean(lengths or [len(self._cases)]) - under_way
        if self._solves:
            now_s = time.monotonic()
            left = min(left, (self._deadline_s - now_s) * self._solves / (now_s - self._started_s))
        return max(len(self._active), round(left))
