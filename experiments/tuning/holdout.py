"""The winner against the defaults, on instances and seeds that neither the search nor the race used."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean
from typing import NamedTuple

from ...environment.library.catalogue import find_entry
from ...formulation.result import Scalar
from ...solvers.core.registry import find_solver
from ..comparison.measure import RunLimits
from ..comparison.metrics import shortfall
from ..comparison.paired import Difference, paired_difference
from ..jobs import Job, Runner
from .cases import Case
from .scores import (
    FROM_BEST,
    GOAL_TITLES,
    TEST_SEED,
    TIME_LIMIT,
    Score,
    Task,
    checked_best,
    score_solve,
    solve_all,
)

MEASURE_TITLES = {
    FROM_BEST: "Shortfall from the best known",
    "shortfall": GOAL_TITLES["shortfall"],
    "gap": GOAL_TITLES["gap"],
    "integral": GOAL_TITLES["integral"],
}
REFERENCE_SOLVER = "hybrid"

_REFERENCE_FACTOR = 4
_LEAST_REFERENCE_S = 0.5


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
    best_known: Mapping[str, float] = field(default_factory=dict)
    reference_s: float = 0.0
    reference_failures: tuple[str, ...] = ()

    @cached_property
    def differences(self) -> dict[str, Difference]:
        return {name: paired_difference(*sides) for name, sides in self.means.items()}


def hold_out(
    task: Task,
    cases: Sequence[Case],
    winner: Mapping[str, Scalar],
    seeds: int,
    reference_s: float | None,
    runner: Runner,
) -> Holdout:
    """Both sides get the full time limit, and take turns, so that a slow spell of the machine hits both."""
    tuned_values = {key: value for key, value in winner.items() if key != TIME_LIMIT}
    first_seed = task.seed + TEST_SEED
    planned = [(case, seed) for case in cases for seed in range(first_seed, first_seed + seeds)]
    solves = [
        (case, task.job(case, side, seed, f"test on {case.instance.name}"))
        for case, seed in planned
        for side in ({}, tuned_values)
    ]
    runner.expect(len(solves) + 2 * len(cases) * (reference_s != 0))
    solved = solve_all(solves, runner)
    pairs: dict[Case, list[Pair]] = {case: [] for case in cases}
    for (case, seed), default, tuned in zip(planned, solved[::2], solved[1::2], strict=True):
        pairs[case].append(Pair(case.instance.name, seed, default[0], tuned[0], default[1] or tuned[1]))

    if reference_s is None:
        longer_s = _REFERENCE_FACTOR * fmean(score.seconds for score, _ in solved)
        reference_s = round(max(_LEAST_REFERENCE_S, longer_s), 1)
    solves = [(c, job) for c in cases for job in _references(task, c, tuned_values, reference_s)]
    references = list(zip(solves, solve_all(solves, runner), strict=True))

    means: dict[str, tuple[list[float], list[float]]] = {name: ([], []) for name in MEASURE_TITLES}
    best_known = {}
    for case, own in pairs.items():
        sides = [pair.default for pair in own], [pair.tuned for pair in own]
        longer = [score for (other, _), (score, _) in references if other is case]
        best, entry = checked_best(case, sides[0] + sides[1] + longer), find_entry(case.instance)
        if entry is not None and entry.objective is not None:
            best = max(best, entry.objective)
        best_known[case.instance.name] = best
        for name, columns in means.items():
            for side, column in zip(sides, columns, strict=True):
                column.append(fmean(_measure(name, score, best, case.base) for score in side))
    failures = tuple(f"{job.label} failed: {reason}" for (_, job), (_, reason) in references if reason)
    every_pair = tuple(pair for own in pairs.values() for pair in own)
    return Holdout(every_pair, means, best_known, reference_s, failures)


def _references(task: Task, case: Case, winner: Mapping[str, Scalar], limit_s: float) -> list[Job[Score]]:
    """Longer solves. Without them the better side would be its own yardstick, and miss it by nothing."""
    if not limit_s:
        return []
    limits = RunLimits(time_limit_s=limit_s, threads=task.terms.threads)
    label, seed = f"A reference solve on {case.instance.name}", task.seed + TEST_SEED - 1
    return [
        Job(score_solve, (case, solver, params, limits, seed), label=label, timeout_s=limits.timeout_s)
        for solver, params in ((find_solver(REFERENCE_SOLVER), {}), (task.solver, task.params(winner)))
    ]


def _measure(name: str, score: Score, best: float, base: float) -> float:
    return shortfall(score.objective, best, base) if name == FROM_BEST else getattr(score, name)
