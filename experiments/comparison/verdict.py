"""What a comparison shows, in words."""

import math

from ...common.errors import first_few
from ...reports import percent
from ...reports.page import counted
from ...solvers.core.run import OPTIMAL_GAP
from .ranking import Standing, rank
from .standings import Standings

_LEVEL = 0.05


def verdict(comparison: Standings) -> list[str]:
    if comparison.wrong_bounds:
        alarm = (
            "WRONG BOUNDS: a bound lies below a schedule, so a solver is at fault. Trust none of its gaps."
        )
        return [alarm, *comparison.wrong_bounds]
    if not comparison.best_objective:
        return ["Every run failed, so nothing was compared."]
    if len(comparison.entrants) == 1:
        return [f"Only {comparison.entrants[0]} was run, so there is no ranking."]
    if not (standings := rank(comparison)):
        return ["No instance was run by every solver, so there is no ranking."]
    first, least = standings[0], standings[0].mean_shortfall_from_best
    leaders = [own.entrant for own in standings if own.mean_shortfall_from_best <= least + OPTIMAL_GAP]
    found = f"{first.entrant} leads" if len(leaders) == 1 else f"{first_few(leaders, 6)} tie for the lead"
    found += f", with a mean shortfall of {percent(least)} from the best schedule"
    found += f" over {counted(first.instances, 'instance')}"
    for own in standings[len(leaders) :][:1]:
        found += f"; next is {own.entrant}, with {percent(own.mean_shortfall_from_best)}"
    return [f"{found}.", _evidence(standings)]


def _evidence(standings: list[Standing]) -> str:
    # Wins on all n instances give p = 2 / 2^n, which Holm's correction multiplies by the number of rivals.
    needed = math.ceil(math.log2(2 * (len(standings) - 1) / _LEVEL))
    if standings[0].instances < needed:
        cause = f"no test can reach p = {_LEVEL} with under {needed} instances"
        return f"The sample is too small to rule out chance: {cause}."
    reference = next(own.entrant for own in standings if own.p_value is None)
    tested = [(own.entrant, own.p_value <= _LEVEL) for own in standings if own.p_value is not None]
    findings = (
        f"from {first_few(names, 6)} {words}"
        for clear, words in ((True, f"is beyond chance (p ≤ {_LEVEL})"), (False, "may be chance"))
        if (names := [name for name, own in tested if own == clear])
    )
    return f"The difference of {reference} {', and that '.join(findings)}."
