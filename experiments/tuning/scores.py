"""What a tuning run is asked to do, and how one solve in it is scored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from ...formulation.result import Scalar
from ...solvers.core.interface import Solver
from ...solvers.core.run import WrongBoundError
from ..comparison.measure import RunLimits, measure
from ..comparison.metrics import exceeds, primal_integral_s, shortfall
from ..jobs import Job, Outcome, Runner
from .cases import Case, PickledOnce
from .request import Goal as Goal

if TYPE_CHECKING:  # Workers import this module, and start sooner without Optuna.
    from .space import Space

GOAL_TITLES: dict[Goal, str] = {
    "shortfall": "Shortfall from the pass bound",
    "gap": "Shortfall from the run's own bound",
    "integral": "Primal integral over the time limit",
    "tradeoff": "Shortfall from the pass bound",
}

FROM_BEST = "shortfall_from_best"
TIME_LIMIT = "time_limit_s"
"""The goal `tradeoff` tunes this beside the solver's parameters."""
RACE_SEED, TEST_SEED = 1_000_000, 2_000_000
"""Added to the study's seed, so that the search, the race and the test share none."""


class Score(NamedTuple):
    """The first three are shares between 0 and 1, and lower is better."""

    shortfall: float
    gap: float
    """The proven gap g as g / (1 + g), so that one instance cannot swamp a mean. It is 1 with no bound."""
    integral: float
    seconds: float
    objective: float
    root_gap: float | None
    bound: float | None

    def on(self, goal: Goal) -> float:
        return {"gap": self.gap, "integral": self.integral}.get(goal, self.shortfall)


@dataclass(frozen=True, eq=False)
class Task:
    """`defaults` has a value for each parameter in `space`; `fixed` holds for every solve."""

    solver: Solver[Any]
    goal: Goal
    terms: RunLimits
    space: "Space"
    defaults: Mapping[str, Scalar]
    fixed: Mapping[str, Scalar]
    seed: int

    @property
    def measure(self) -> str:
        """The score by which the held-out instances judge the goal."""
        return "shortfall" if self.goal == "tradeoff" else self.goal

    @property
    def verdict_measure(self) -> str:
        """The same, but a shortfall counts from the best known, as no tuning removes a bound's slack."""
        return FROM_BEST if self.measure == "shortfall" else self.measure

    @property
    def objectives(self) -> int:
        return 2 if self.goal == "tradeoff" else 1

    def params(self, values: Mapping[str, Scalar]) -> dict[str, Scalar]:
        """The solver's parameters in a trial with these values."""
        tuned = {key: value for key, value in values.items() if key in self.defaults}
        return {**self.defaults, **tuned, **self.fixed}

    def job(self, case: Case, values: Mapping[str, Scalar], seed: int, label: str) -> Job[Score]:
        terms = self.terms.model_copy(update={TIME_LIMIT: values.get(TIME_LIMIT, self.terms.time_limit_s)})
        arguments = (PickledOnce(case), self.solver, self.params(values), terms, seed)
        return Job(score_solve, arguments, label=label, timeout_s=terms.timeout_s)


def score_solve(
    case: Case, solver: Solver[Any], params: Mapping[str, Scalar], terms: RunLimits, seed: int
) -> Score:
    result = measure(case.instance, solver, params, terms, seed).result
    if exceeds(result.objective, case.bound, case.base):
        raise WrongBoundError(f"the pass bound {case.bound} is below a schedule worth {result.objective}")
    until_s = terms.time_limit_s or result.seconds
    return Score(
        shortfall=shortfall(result.objective, case.bound, case.base),
        gap=1.0 if result.bound is None else shortfall(result.objective, result.bound, case.base),
        integral=primal_integral_s(result, case.bound, until_s) / until_s,
        seconds=result.seconds,
        objective=result.objective,
        root_gap=result.root_gap,
        bound=result.bound,
    )


def raise_if_bound_wrong(job: Job[Score], outcome: Outcome[Score]) -> None:
    """Other failures cost one trial. This one casts doubt on all of them."""
    if outcome.error_type == WrongBoundError.__name__:
        raise WrongBoundError(f"{job.label}: {str(outcome.reason).partition(': ')[2]}")


def solve_all(solves: Sequence[tuple[Case, Job[Score]]], runner: Runner) -> list[tuple[Score, str | None]]:
    """Each score, and why the solve failed if it did. A failure gains nothing: to omit it would reward it."""
    scored = []
    for (case, job), outcome in zip(solves, runner.map(job for _, job in solves), strict=True):
        raise_if_bound_wrong(job, outcome)
        scored.append((outcome.value or Score(1.0, 1.0, 1.0, 0.0, case.base, None, None), outcome.reason))
    return scored


def checked_best(case: Case, scores: Sequence[Score]) -> float:
    """The best objective. A bound that is too low would win on the gap, so each is held against it."""
    best = max((score.objective for score in scores), default=case.base)
    for score in scores:
        if score.bound is not None and exceeds(best, score.bound, case.base):
            cause = f"the bound {score.bound} of one run is below another's schedule, worth {best}"
            raise WrongBoundError(f"{case.instance.name}: {cause}")
    return best
