"""What can be read from a run's trace. Like the gap, every share is of the gain over the empty schedule."""

import math
import statistics
from collections.abc import Iterable

from ...formulation.result import Result, TracePoint, relative_gap
from ...solvers.core.run import OPTIMAL_GAP, WrongBoundError

_ROUNDING = 1e-9
"""Of the gain, as within a solve."""
_ROUNDING_ULPS = 64
"""What summing the index over some hundreds of checkpoints can lose."""


def history(result: Result) -> list[TracePoint]:
    """The trace, down to the end of the run."""
    return [*result.trace, TracePoint(result.seconds, result.objective, result.bound)]


def exceeds(objective: float, bound: float, base: float, share: float = OPTIMAL_GAP) -> bool:
    """Whether an objective is above a bound by more than a share of the gain, and rounding."""
    return objective - bound > share * (objective - base) + _ROUNDING_ULPS * math.ulp(objective)


def refutes(objective: float, bound: float, base: float) -> bool:
    """Whether a schedule is above a bound by more than rounding, so that the bound is wrong."""
    return exceeds(objective, bound, base, _ROUNDING)


def checked_bound(bound: float, objective: float, base: float) -> float:
    """The bound, raised to a schedule's objective only where rounding has put it below."""
    if refutes(objective, bound, base):
        raise WrongBoundError(f"the bound {bound} is below a schedule worth {objective}")
    return max(bound, objective)


def shortfall(objective: float, reference: float, base: float) -> float:
    """The share of the reference's gain that is missed: 0 at the reference, and 1 for no gain."""
    return max(0.0, reference - objective) / (reference - base) if exceeds(reference, base, base) else 0.0


def seconds_to_gap(result: Result, gap: float) -> float | None:
    """When the run first proved this gap. Gaps that count as closed are all the same."""
    for seconds, objective, bound in history(result):
        reached = relative_gap(bound, objective, result.base)
        if reached is not None and reached <= max(gap, OPTIMAL_GAP):
            return seconds
    return None


def seconds_to_shortfall(result: Result, reference: float, share: float) -> float | None:
    close = (p.seconds for p in history(result) if shortfall(p.objective, reference, result.base) <= share)
    return next(close, None)


def primal_integral_s(result: Result, reference: float, until_s: float) -> float:
    """The area under the shortfall, from the start to `until_s`. A run that ends early keeps its last."""
    area_s, since_s, objective = 0.0, 0.0, result.base
    for point in (*history(result), TracePoint(until_s, result.objective, None)):
        now_s = max(since_s, min(point.seconds, until_s))
        area_s += (now_s - since_s) * shortfall(objective, reference, result.base)
        since_s, objective = now_s, point.objective
    return area_s


def median(values: Iterable[float | None], missing: float = math.inf) -> float | None:
    """A missing value counts as the worst, so a solver gains nothing from the seeds on which it failed."""
    middle = statistics.median([missing if value is None else value for value in values] or [missing])
    return middle if math.isfinite(middle) else None
