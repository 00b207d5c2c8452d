"""Each solver across the instances. The unit is the instance, as its seeds are no independent evidence."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ...solvers.core.run import OPTIMAL_GAP
from .metrics import median
from .standings import Standings


class Standing(NamedTuple):
    """Means are over the instances, of medians over the seeds. A mean that would omit an instance is None."""

    entrant: str
    instances: int
    wins: int
    mean_shortfall_from_best: float
    mean_shortfall_from_best_known: float | None
    mean_gap: float | None
    mean_root_bound_gap: float | None
    p_value: float | None = None
    """That the reference's schedules and these differ only by chance. It has no test of its own."""
    difference: float | None = None
    """The mean shortfall less the reference's. The next two are its 95% interval."""
    difference_low: float | None = None
    difference_high: float | None = None
    effect_size: float | None = None


def shortfalls(comparison: Standings, instance: str) -> dict[str, float]:
    """Each entrant's median shortfall from the best schedule. A run that failed has gained nothing."""
    runs = {entrant: comparison.runs_of(instance, entrant) for entrant in comparison.entrants}
    return {
        entrant: median((comparison.measures(run).get("shortfall_from_best") for run in own), 1.0) or 0.0
        for entrant, own in runs.items()
        if own
    }


def winners(comparison: Standings, instance: str) -> list[str]:
    """Those with the best median schedule. Equals share the win, and where all runs failed there is none."""
    own = shortfalls(comparison, instance)
    return [
        entrant for entrant, share in own.items() if share < 1 and share <= min(own.values()) + OPTIMAL_GAP
    ]


def rank(comparison: Standings) -> list[Standing]:
    """By mean shortfall, on the instances that every entrant has run, which after Ctrl-C may not be all."""
    entrants = comparison.entrants
    table = {name: shortfalls(comparison, name) for name in comparison.instances}
    table = {name: own for name, own in table.items() if len(own) == len(entrants)}
    if not table:
        return []
    columns = {entrant: [own[entrant] for own in table.values()] for entrant in entrants}
    order = sorted(entrants, key=lambda entrant: fmean(columns[entrant]))
    reference = comparison.reference or order[0]
    pairs = {entrant: (columns[entrant], columns[reference]) for entrant in order if entrant != reference}
    p_values = holm([signed_rank_p(*pair) for pair in pairs.values()])
    tests = {name: (p, *_difference(*pairs[name])) for name, p in zip(pairs, p_values, strict=True)}
    wins = [entrant for name in table for entrant in winners(comparison, name)]

    def mean(entrant: str, key: str) -> float | None:
        medians = [comparison.median_of(name, entrant, key) for name in table]
        known = [value for value in medians if value is not None]
        return fmean(known) if len(known) == len(medians) else None

    def means(entrant: str) -> tuple[float | None, float | None, float | None]:
        known = "shortfall_from_best_known"
        return mean(entrant, known), mean(entrant, "gap"), mean(entrant, "root_bound_gap")

    return [
        Standing(name, len(table), wins.count(name), fmean(columns[name]), *means(name), *tests.get(name, ()))
        for name in order
    ]


def _difference(ours: Sequence[float], theirs: Sequence[float]) -> tuple[float | None, ...]:
    from .paired import paired_difference

    found = paired_difference(theirs, ours)
    return found.tuned - found.default, *(found.interval or (None, None)), rank_biserial(ours, theirs)


def _changes(ours: Sequence[float], theirs: Sequence[float]) -> list[float]:
    return [a - b for a, b in zip(ours, theirs, strict=True) if abs(a - b) > OPTIMAL_GAP]


def signed_rank_p(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """Wilcoxon's two-sided test. It goes by ranks, so that one hard instance does not decide it."""
    from scipy.stats import wilcoxon

    return float(wilcoxon(changes).pvalue) if len(changes := _changes(ours, theirs)) > 1 else 1.0


def rank_biserial(ours: Sequence[float], theirs: Sequence[float]) -> float:
    """That test's effect size: 1 if ours is higher wherever they differ, and −1 if it is lower."""
    from scipy.stats import rankdata

    ranks = rankdata(np.abs(changes := _changes(ours, theirs)))
    return float(np.sign(changes) @ ranks / ranks.sum()) if changes else 0.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction for making several tests: the k-th smallest of m is multiplied by m − k + 1."""
    corrected, highest = list(p_values), 0.0
    for smaller, k in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        corrected[k] = highest = max(highest, min(1.0, (len(p_values) - smaller) * p_values[k]))
    return corrected
