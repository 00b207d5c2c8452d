"""The winner against the defaults, on instances and seeds that the search never used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from ...formulation.result import Scalar
from ...solvers.run import WrongBoundError
from ..comparison.metrics import exceeds, shortfall
from ..jobs import Runner
from .cases import Case, Cases
from .paired import Difference, paired_difference
from .scores import GOAL_TITLES, TIME_LIMIT, Score, Task, raise_if_bound_wrong
from .trials import Trial

MEASURE_TITLES = {
    "shortfall": GOAL_TITLES["shortfall"],
    "shortfall_from_best": "Shortfall from the best schedule found",
    "gap": GOAL_TITLES["gap"],
    "integral": GOAL_TITLES["integral"],
}


class Pair(NamedTuple):
    """The two solves of one test instance with one seed."""

    instance: str
    seed: int
    default: Score
    tuned: Score
    failure: str | None


@dataclass(frozen=True)
class Holdout:
    pairs: tuple[Pair, ...]
    means: Mapping[str, tuple[list[float], list[float]]]
    """For each measure: the defaults' and the winner's mean over the seeds, on each instance."""

    @property
    def differences(self) -> dict[str, Difference]:
        return {name: paired_difference(*sides) for name, sides in self.means.items()}


def hold_out(task: Task, cases: Cases, winner: Mapping[str, Scalar], seeds: int, runner: Runner) -> Holdout:
    """Both sides get the full time limit, and take turns, so that a slow spell of the machine hits both."""
    tuned_values = {key: value for key, value in winner.items() if key != TIME_LIMIT}
    first_seed = task.seed + len(cases.train)
    planned = [(case, seed) for case in cases.test for seed in range(first_seed, first_seed + seeds)]
    jobs = [
        task.job(case, side, seed, f"test on {case.instance.name}")
        for case, seed in planned
        for side in ({}, tuned_values)
    ]
    outcomes = runner.map(jobs)
    for job, outcome in zip(jobs, outcomes, strict=True):
        raise_if_bound_wrong(job, outcome)

    pairs: dict[Case, list[Pair]] = {case: [] for case in cases.test}
    for (case, seed), default, tuned in zip(planned, outcomes[::2], outcomes[1::2], strict=True):
        # A solve that fails has gained nothing. Leaving it out would reward a crash.
        nothing = Score(1.0, 1.0, 1.0, 0.0, case.base, None, None)
        scores = (default.value or nothing, tuned.value or nothing)
        pairs[case].append(Pair(case.instance.name, seed, *scores, default.reason or tuned.reason))
    means: dict[str, tuple[list[float], list[float]]] = {name: ([], []) for name in MEASURE_TITLES}
    for case, own in pairs.items():
        sides = [pair.default for pair in own], [pair.tuned for pair in own]
        best = checked_best(case, sides[0] + sides[1])
        for name, columns in means.items():
            for side, column in zip(sides, columns, strict=True):
                column.append(fmean(_measure(name, score, best, case.base) for score in side))
    return Holdout(tuple(pair for own in pairs.values() for pair in own), means)


def _measure(name: str, score: Score, best: float, base: float) -> float:
    return shortfall(score.objective, best, base) if name == "shortfall_from_best" else getattr(score, name)


def check_training_bounds(cases: Sequence[Case], trials: Sequence[Trial]) -> None:
    """A trial with a bound that is too low would win on the gap, so hold each against all the schedules."""
    for k, case in enumerate(cases):
        checked_best(case, [trial.scores[k] for trial in trials if k < len(trial.scores)])


def checked_best(case: Case, scores: Sequence[Score]) -> float:
    best = max((score.objective for score in scores), default=case.base)
    for score in scores:
        if score.bound is not None and exceeds(best, score.bound, case.base):
            cause = f"the bound {score.bound} of one run is below another's schedule, worth {best}"
            raise WrongBoundError(f"{case.instance.name}: {cause}")
    return best
