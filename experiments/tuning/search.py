"""The search. This process talks to Optuna; the workers only solve, so they need no access to the study."""

import math
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from statistics import fmean

import optuna
from optuna.exceptions import ExperimentalWarning, UpdateFinishedTrialError
from optuna.samplers import PartialFixedSampler, RandomSampler
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from ..comparison.paired import is_losing
from ..jobs import Job, Outcome, Runner
from .cases import Case
from .sampling import Proposer
from .scores import Score, Task, checked_best, raise_if_bound_wrong
from .space import suggest
from .storage import TrialOwners
from .supply import Supply
from .trials import Trial, best_trial, pareto_front

_POLL_S = 0.2
_SILENCE_ALLOWED_S = 120


class Search:
    """Runs a study's trials round by round, beside any other process that works on the same study."""

    def __init__(
        self,
        task: Task,
        total: int,
        round_trials: int,
        storage: BaseStorage,
        study: optuna.Study,
        runner: Runner,
    ) -> None:
        self._task, self._total, self._round_trials, self._runner = task, total, round_trials, runner
        self._storage, self._study = storage, study
        self._owners = TrialOwners(_SILENCE_ALLOWED_S + 2 * (task.terms.time_limit_s or 0))
        self._proposer = Proposer(task, total)
        self._active: dict[Job[Score], tuple[optuna.Trial, Trial]] = {}
        self._finished: dict[int, Trial] = {}
        self._deadline_s, self._started_s, self._solves = math.inf, time.monotonic(), 0
        self._round, self._end = 0, 0
        self._cases: Sequence[Case] = ()
        self.used: dict[Case, None] = {}
        """The instances of the rounds so far."""

    def run(self, supply: Supply, deadline_s: float, solves_after: int) -> None:
        """No trial but the first starts after `deadline_s` on the monotonic clock.

        `solves_after` only serves the estimate of the time left.
        """
        self._deadline_s = deadline_s
        for first in range(0, self._total, self._round_trials):
            self._round = first // self._round_trials
            if (
                first
                and time.monotonic() > deadline_s
                and len(self._study.get_trials(deepcopy=False)) <= first
            ):
                return
            self._cases, self._end = (
                supply.for_round(self._round),
                min(self._total, first + self._round_trials),
            )
            self.used |= dict.fromkeys(self._cases)
            self._run_round(solves_after)
            own = self._of_round()
            for k, case in enumerate(self._cases):
                checked_best(case, [trial.scores[k] for trial in own if k < len(trial.scores)])

    def _run_round(self, solves_after: int) -> None:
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

    def _of_round(self) -> list[Trial]:
        return [trial for trial in self.trials() if trial.number // self._round_trials == self._round]

    def trials(self) -> list[Trial]:
        """All that the study holds, bar the unfinished ones beyond the present round."""
        trials = []
        for frozen in self._study.get_trials(deepcopy=False):
            trial = self._finished.get(frozen.number) or Trial.of(frozen)
            if frozen.state.is_finished():
                self._finished[trial.number] = trial
            if frozen.state.is_finished() or trial.number < self._end:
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
        for frozen in trials[: self._end]:
            if (
                frozen.state == TrialState.RUNNING
                and frozen.number not in mine
                and self._owners.abandoned(frozen)
            ):
                study_id = self._storage.get_study_id_from_name(self._study.study_name)
                trial_id = self._storage.get_trial_id_from_study_id_trial_number(study_id, frozen.number)
                return optuna.Trial(self._study, trial_id)
        if len(trials) >= self._end or (trials and time.monotonic() > self._deadline_s):
            return None
        handle = self._study.ask()
        if handle.number < self._end:
            return handle
        self._owners.release(handle)  # Another process took the last. The next round will pick this up.
        return None

    def _others_running(self) -> bool:
        return any(trial.state == "running" for trial in self.trials())

    def _sample(self, handle: optuna.Trial) -> None:
        handle.set_user_attr("round", self._round)
        if handle.number % self._round_trials:
            values = self._proposer.propose(handle.number, self.trials())
        else:
            values = self._proposer.first_of_round(self.trials()[: handle.number])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ExperimentalWarning)
            self._study.sampler = PartialFixedSampler(values, RandomSampler())
            for name in values:
                suggest(handle, name, self._task.space[name])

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
            seed = task.seed + self._round * len(self._cases) + done
            job = task.job(self._cases[done], trial.values, seed, label)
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
        if trial.number % self._round_trials == 0 or not done:
            return False
        if goal == "tradeoff":
            rivals = [
                rival
                for rival in pareto_front(self._of_round(), goal)
                if fmean(score.seconds for score in rival.scores[:done]) <= trial.mean_seconds
            ]
        else:
            rivals = list(filter(None, [best_trial(self._of_round(), goal)]))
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
