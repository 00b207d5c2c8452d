"""The best trials again, on new instances and seeds: the search's own winner is partly the luckiest."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from ..comparison.paired import trails
from ..jobs import Runner
from .cases import Case
from .request import Goal
from .scores import RACE_SEED, Score, Task, checked_best, solve_all
from .supply import Supply
from .trials import Trial, estimates

_FINALISTS = 6
_DROPPING_LEVEL = 0.05


@dataclass(frozen=True)
class Race:
    scores: Mapping[int, Sequence[Score]]
    """By trial, on `cases` as far as it stayed in."""
    winner: int
    cases: tuple[Case, ...]

    def mean(self, number: int, goal: Goal) -> float | None:
        return fmean(score.on(goal) for score in self.scores[number]) if number in self.scores else None


def finalists(task: Task, trials: Sequence[Trial]) -> list[Trial]:
    """The defaults, and the best distinct parameters that seemed to beat them."""
    estimate = estimates(trials, task.goal)
    better = (
        t for t in trials if t.state == "complete" and estimate.get(t.number, math.inf) < estimate[0] - 1e-9
    )
    chosen = [trials[0]]
    for trial in sorted(better, key=lambda trial: (round(estimate[trial.number], 9), trial.number)):
        if all(task.params(trial.values) != task.params(other.values) for other in chosen):
            chosen.append(trial)
    return chosen[: 1 + _FINALISTS]


def run_race(task: Task, trials: Sequence[Trial], supply: Supply, stages: int, runner: Runner) -> Race:
    """After each stage, those that trail the leader drop out. Of equals the earliest wins."""
    left = sorted(trials, key=lambda trial: trial.number)
    scores: dict[int, list[Score]] = {trial.number: [] for trial in left}
    cases: list[Case] = []
    leader = left[0].number
    for stage in range(stages):
        if len(left) == 1:
            break
        fresh = supply.for_race(stage)
        planned = [(k, case, trial) for k, case in enumerate(fresh, len(cases)) for trial in left]
        solves = [
            (case, task.job(case, trial.values, task.seed + RACE_SEED + k, f"race of trial {trial.number}"))
            for k, case, trial in planned
        ]
        for (_, _, trial), (score, _) in zip(planned, solve_all(solves, runner), strict=True):
            scores[trial.number].append(score)
        for k, case in enumerate(fresh, len(cases)):
            checked_best(case, [scores[trial.number][k] for trial in left])
        cases += fresh
        own = {trial.number: [score.on(task.goal) for score in scores[trial.number]] for trial in left}
        leader = min(own, key=lambda number: round(fmean(own[number]), 9))
        left = [trial for trial in left if not trails(own[trial.number], own[leader], _DROPPING_LEVEL)]
    return Race(scores, leader, tuple(cases))
