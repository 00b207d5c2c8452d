"""What `tune` returns, and its verdict in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import optuna

from ...common.output import Writable
from ...formulation.result import Scalar
from ...reports import percent
from ...reports.diagnosis import plugin_caveat
from ...solvers.core.interface import Solver
from ..comparison.paired import Difference
from ..comparison.standings import GUROBI_NOTE
from .cases import Cases
from .holdout import MEASURE_TITLES, REFERENCE_SOLVER, Holdout
from .race import Race
from .scores import GOAL_TITLES, Task
from .trials import Trial, best_trial, pareto_front, round_studies

TEST_HEADER = ("Measure", "Default", "Tuned", "Cut by", "95% interval of the change", "Finding")

_ENDINGS = {
    "better": "The gain is real.",
    "worse": "The tuned parameters are worse: keep the defaults.",
    "within noise": "The difference is within noise.",
}


@dataclass(frozen=True, eq=False)
class Tuning(Writable):
    """The trials so far, and the test of the best. `holdout` is None if the defaults won, or after Ctrl-C."""

    _written_by = "experiments.tuning.report"

    task: Task
    cases: Cases
    trials: tuple[Trial, ...]
    holdout: Holdout | None
    importances: Mapping[str, float]
    interrupted: bool
    race: Race | None = None
    inputs: Sequence[Path] = ()
    baseline: str = ""
    """The defaults to beat, as they were named."""
    is_stored: bool = True

    def __repr__(self) -> str:
        finding = "untested" if self.difference is None else self.difference.finding
        counts = f"{len(self.trials)} trials of {self.task.solver.name}"
        return f"Tuning({counts}, {finding}{', interrupted' * self.interrupted})"

    def rows(self) -> list[dict[str, object]]:
        """A row for each trial, as in trials.csv."""
        return [_trial_row(self.task, trial, self._front, self.race) for trial in self.trials]

    @property
    def _front(self) -> list[Trial]:
        return pareto_front(self.trials, "tradeoff") if self.task.goal == "tradeoff" else []

    @property
    def best(self) -> Trial | None:
        """The winner of the race, or without one the best of the latest round."""
        if self.race is not None:
            return next(trial for trial in self.trials if trial.number == self.race.winner)
        return best_trial(self.trials, self.task.goal)

    @property
    def solver(self) -> Solver[Any]:
        """With `params`, this lets a tuning stand wherever a solver is named."""
        return self.task.solver

    @property
    def is_worse(self) -> bool:
        """The test shows that the best trial loses to the defaults."""
        return self.holdout is not None and self.holdout.differences[self.task.verdict_measure].worse

    @property
    def params(self) -> dict[str, Scalar]:
        """Ready for `solve`: the best trial's, or the defaults if the test found it worse."""
        return self.task.params(self.best.values if self.best and not self.is_worse else {})

    @cached_property
    def studies(self) -> list[optuna.Study]:
        """An Optuna study for each round, for its own plots. Only the trials of one round compare.

        They are copies. A trial's user attribute `trial` is its number in `rows()`.
        """
        return round_studies(self.trials, self.task.goal, self.task.space)

    @property
    def difference(self) -> Difference | None:
        """Tuned against default on the test instances, by the goal."""
        return None if self.holdout is None else self.holdout.differences[self.task.measure]

    @property
    def verdict(self) -> str:
        if self.holdout is None:
            if self.interrupted:
                then = "Run it again to resume." if self.is_stored else "Only a call with `out` can resume."
                return f"Interrupted, so nothing has been tested. {then}"
            where = "on the training instances" if self.race is None else "in the race"
            return f"No trial beat the defaults {where}, so they stay."
        measure = self.task.verdict_measure
        change, count = self.holdout.differences[measure], len(self.cases.test)
        figures = (
            f"{MEASURE_TITLES[measure]} on {count} held-out instance{'s' * (count > 1)}: "
            f"{percent(change.default)} by default and {percent(change.tuned)} tuned"
        )
        if change.interval is None:
            return f"{figures}. One instance cannot tell a gain from noise."
        figures += f" (95% interval of the change: {_interval(change)})."
        if change.better and change.cut and change.cut_interval:
            low, high = change.cut_interval
            figures += f" That is a cut of {change.cut:.0%} (95% interval: {low:.0%} to {high:.0%})."
        return f"{figures} {_ENDINGS[change.finding]}"

    @property
    def notes(self) -> list[str]:
        states = [trial.state for trial in self.trials]
        notes = [
            f"{len(states)} trials of {self.task.solver.name}: {states.count('complete')} complete, "
            f"{states.count('pruned')} pruned, {states.count('fail')} failed"
            + (f", {states.count('running')} unfinished. " if "running" in states else ". ")
            + f"Each solve: {self.task.terms.describe()}.",
            f"Instances: {len(self.cases.train)} to train on and {len(self.cases.test)} to test on; "
            f"{self.cases.left_out} left out, as no schedule gains anything on them.",
        ]
        if self.race is not None:
            raced = f"{len(self.race.scores) - 1} of the trials raced the defaults in {len(self.race.cases)}"
            notes.append(f"{raced} further solves each, or until they trailed. Trial {self.race.winner} won.")
        if self.holdout is not None:
            longer = f", and of {REFERENCE_SOLVER} and the winner in {self.holdout.reference_s:g} s"
            notes.append(
                f"The best known is the best of the test's solves{longer * bool(self.holdout.reference_s)}."
            )
            notes += self.holdout.reference_failures[:3]
        notes += [f"Trial {t.number} failed: {t.reason}" for t in self.trials if t.state == "fail"][:3]
        for pair in self.holdout.pairs if self.holdout else ():
            if pair.failure:
                notes.append(f"A test solve on {pair.instance} failed, and counts as no gain: {pair.failure}")
        if self.task.goal == "gap" and self.best and all(score.bound is None for score in self.best.scores):
            notes.append("No trial proved a bound, so the gap could not tell them apart.")
        for case in self.cases.train[:1]:
            notes += plugin_caveat(getattr(case.instance.objective, "name", None))
        if self.params.get("backend") == "gurobi":
            notes.append(GUROBI_NOTE)
        return notes

    def test_rows(self) -> list[tuple[str, ...]]:
        """Under `TEST_HEADER`."""
        differences = self.holdout.differences if self.holdout else {}
        return [
            (MEASURE_TITLES[name], *map(percent, (d.default, d.tuned, d.cut)), _interval(d), d.finding)
            for name, d in differences.items()
        ]


def _interval(change: Difference) -> str:
    if change.interval is None:
        return "–"
    return f"{100 * change.interval[0]:+.3g} to {100 * change.interval[1]:+.3g} points"


def renamed_gap(record: Mapping[str, object]) -> dict[str, object]:
    """Everywhere else a column called `gap` is a share of the schedule's gain, and not of the bound's."""
    return {"shortfall_from_own_bound" if key == "gap" else key: value for key, value in record.items()}


def _trial_row(task: Task, trial: Trial, unbeaten: list[Trial], race: Race | None) -> dict[str, object]:
    solved = bool(trial.scores)
    values = {**task.defaults, **trial.values} if trial.number == 0 or solved else trial.values
    return {
        "trial": trial.number,
        "round": trial.round,
        "state": trial.state,
        "value": trial.mean(task.goal) if trial.state == "complete" else None,
        "instances": len(trial.scores),
        **renamed_gap(
            {goal: trial.mean(goal) if solved else None for goal in GOAL_TITLES if goal != "tradeoff"}
        ),
        "seconds": trial.mean_seconds if solved else None,
        "root_gap": trial.mean_root_gap,
        "race_instances": None if race is None else len(race.scores.get(trial.number, ())) or None,
        "race_value": None if race is None else race.mean(trial.number, task.goal),
        **({"on_front": trial in unbeaten} if task.goal == "tradeoff" else {}),
        **{f"params.{name}": values.get(name) for name in task.space},
        "reason": trial.reason,
    }
