"""The runs of a comparison, and how each stands against the others on its instance."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...environment.library.catalogue import Entry
from ...formulation.result import Result, relative_gap
from ...solvers.core.run import OPTIMAL_GAP, WrongBoundError
from .measure import Measurement, RunLimits
from .metrics import exceeds, median, primal_integral_s, refutes, seconds_to_gap, shortfall

GAP_MARKS_PERCENT = (10, 5, 2, 1)

RESUME = "The same command resumes, as does a call with the same `out`."
GUROBI_NOTE = "Not for publication if run under Gurobi's pip licence, which forbids publishing benchmarks."


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """One solve. `entrant` names its `SolverConfig`. A run that failed has a reason and no measurement."""

    instance: str
    entrant: str
    solver: str
    seed: int
    measurement: Measurement | None
    reason: str | None = None
    error_type: str | None = None
    details: str = field(default="", repr=False)

    @property
    def result(self) -> Result | None:
        return None if self.measurement is None else self.measurement.result

    @property
    def used_gurobi(self) -> bool:
        return self.result is not None and self.result.params.get("backend") == "gurobi"

    def __str__(self) -> str:
        return f"{self.entrant} on {self.instance}, seed {self.seed}"


def fallbacks(runs: Iterable[ComparedRun]) -> int:
    """How many show the greedy schedule, as their solver found none in time."""
    return sum(run.result.fallback for run in runs if run.result)


class Speedup(NamedTuple):
    """When an entrant first proved the gap that a rival ended with, on the same instance and seed."""

    instance: str
    seed: int
    entrant: str
    rival: str
    rival_gap: float
    reached_s: float | None
    rival_reached_s: float | None
    rival_seconds: float
    times_sooner: float | None
    """Against the moment at which the rival first had that gap."""
    times_sooner_than_end: float | None
    """Against the end of the rival's run."""


@dataclass(frozen=True, eq=False)
class Standings:
    """The runs of a comparison, and the measures that set them against each other."""

    runs: tuple[ComparedRun, ...]
    instances: tuple[str, ...]
    entrants: tuple[str, ...]
    seeds: int
    terms: RunLimits
    instance_notes: Mapping[str, tuple[str, ...]]
    interrupted: bool = False
    best_known: Mapping[str, Entry] = field(default_factory=dict)
    """The library's row, for the instances that are in it."""
    reference: str | None = field(default=None, kw_only=True)
    """The entrant that the others are tested against, if not the best."""

    def runs_of(self, instance: str, entrant: str) -> list[ComparedRun]:
        return [run for run in self.runs if run.instance == instance and run.entrant == entrant]

    def median_of(self, instance: str, entrant: str, key: str) -> float | None:
        """Of a field of the results, or one of their `measures`, over the seeds."""
        return median(self._values(instance, entrant, key), -math.inf if key == "objective" else math.inf)

    def spread_of(self, instance: str, entrant: str, key: str) -> float | None:
        """The highest less the lowest over the seeds, if there are several and each has a value."""
        values = self._values(instance, entrant, key)
        known = [value for value in values if value is not None]
        return max(known) - min(known) if len(known) == len(values) > 1 else None

    def _values(self, instance: str, entrant: str, key: str) -> list[float | None]:
        runs = self.runs_of(instance, entrant)
        return [getattr(r.result, key) if hasattr(r.result, key) else self.measures(r).get(key) for r in runs]

    @cached_property
    def best_objective(self) -> dict[str, float]:
        """For each instance with a finished run."""
        return {name: max(r.objective for _, r in solved) for name, solved in self._solved.items()}

    @cached_property
    def best_bound(self) -> dict[str, float | None]:
        """The lowest on each instance that no schedule refutes."""
        best: dict[str, float | None] = {}
        for name, solved in self._solved.items():
            objective = self.best_objective[name]
            bounds = [(r.bound, r.base) for _, r in solved if r.bound is not None]
            valid = [bound for bound, base in bounds if not refutes(objective, bound, base)]
            best[name] = max(objective, min(valid)) if valid else None
        return best

    @cached_property
    def wrong_bounds(self) -> tuple[str, ...]:
        """A sentence for each bound that lies below a schedule. Each is a bug in a solver."""
        wrong = [f"{run}: {run.reason}" for run in self.runs if run.error_type == WrongBoundError.__name__]
        for solved in self._solved.values():
            winner, best = max(solved, key=lambda pair: pair[1].objective)
            wrong += [
                f"{run}: its {name} {bound:.10g} is below the schedule worth {best.objective:.10g} "
                f"from {winner.entrant}, seed {winner.seed}"
                for run, result in solved
                for name, bound in _bounds(result)
                if refutes(best.objective, bound, best.base)
            ]
        return (*wrong, *self._against_library())

    def _against_library(self) -> Iterator[str]:
        for name, known in self.best_known.items():
            for run, result in self._solved.get(name, ()):
                if known.bound is not None and exceeds(result.objective, known.bound, known.base):
                    yield f"{run}: its schedule is above the library's bound {known.bound:.10g}"
                for kind, bound in _bounds(result):
                    if known.objective is not None and exceeds(known.objective, bound, known.base):
                        yield f"{run}: its {kind} {bound:.10g} is below the best known {known.objective:.10g}"

    @cached_property
    def records(self) -> tuple[str, ...]:
        """A sentence for each objective and bound of the library that a run has beaten."""
        found = []
        for name, solved in self._solved.items():
            if (known := self.best_known.get(name)) is None:
                continue
            run, best = max(solved, key=lambda pair: pair[1].objective)
            if known.objective is not None and exceeds(best.objective, known.objective, known.base):
                values = f"{best.objective:.10g} against {known.objective:.10g}"
                found.append(f"{run} beats the best known objective: {values}.")
            lowest = self._lowest_bound(name)
            if known.bound is not None and lowest is not None and exceeds(known.bound, lowest, known.base):
                run = min(solved, key=lambda pair: abs((pair[1].bound or math.inf) - lowest))[0]
                found.append(f"{run} beats the best known bound: {lowest:.10g} against {known.bound:.10g}.")
        return tuple(found)

    def _lowest_bound(self, instance: str) -> float | None:
        """`best_bound`, unless the library's schedule refutes it."""
        bound, known = self.best_bound[instance], self.best_known[instance]
        refuted = bound is None or exceeds(known.objective or known.base, bound, known.base)
        return None if refuted else bound

    def measures(self, run: ComparedRun) -> dict[str, float | None]:
        """What the run's own result does not hold. Empty for a run that failed."""
        if run.measurement is None:
            return {}
        result, best = run.measurement.result, self.best_objective[run.instance]
        until_s = self.terms.time_limit_s or max(other.seconds for _, other in self._solved[run.instance])
        root_bound = result.root_bound
        if root_bound is not None and not refutes(best, root_bound, result.base):
            root_bound = max(root_bound, best)  # Rounding alone must not give a gap below 0.
        known = self.best_known.get(run.instance)
        return {
            "root_bound_gap": relative_gap(root_bound, best, result.base),
            "gap_to_best_bound": relative_gap(self.best_bound[run.instance], result.objective, result.base),
            "shortfall_from_best": shortfall(result.objective, best, result.base),
            "shortfall_from_best_known": _shortfall_from(known, result) if known else None,
            "gap_to_best_known_bound": _gap_to(known, result) if known else None,
            **_levelling(result),
            **{f"time_to_{mark}_percent_s": seconds_to_gap(result, mark / 100) for mark in GAP_MARKS_PERCENT},
            "primal_integral_s": primal_integral_s(result, best, until_s),
            "peak_memory_mb": run.measurement.peak_memory_mb,
            "compile_s": run.measurement.compile_s,
            "waited_s": run.measurement.waited_s,
        }

    @cached_property
    def overtakings(self) -> tuple[Speedup, ...]:
        return tuple(
            _speedup(run, rival, theirs, theirs.gap)
            for run in self.runs
            for rival, theirs in self._solved.get(run.instance, ())
            if rival.seed == run.seed and rival is not run and theirs.gap is not None
        )

    @cached_property
    def _solved(self) -> dict[str, list[tuple[ComparedRun, Result]]]:
        solved: dict[str, list[tuple[ComparedRun, Result]]] = {}
        for run in self.runs:
            if run.result is not None:
                solved.setdefault(run.instance, []).append((run, run.result))
        return solved


def _shortfall_from(known: Entry, result: Result) -> float | None:
    """Negative for a schedule that beats the best known."""
    if known.objective is None or known.objective <= known.base:
        return None
    share = (known.objective - result.objective) / (known.objective - known.base)
    return share if abs(share) > OPTIMAL_GAP else 0.0


def _levelling(result: Result) -> dict[str, float | None]:
    """Every solve ends by filling idle time, which can be most of a poor method's objective."""
    recorded = result.stats.get("objective_before_levelling")
    before = recorded if isinstance(recorded, float) else None
    share = None if before is None else shortfall(before, result.objective, result.base)
    return {"objective_before_levelling": before, "levelling_share": share}


def _gap_to(known: Entry, result: Result) -> float | None:
    if known.bound is None or refutes(result.objective, known.bound, result.base):
        return None
    return relative_gap(max(known.bound, result.objective), result.objective, result.base)


def _bounds(result: Result) -> Iterator[tuple[str, float]]:
    for name, value in {"bound": result.bound, "root_bound": result.root_bound, **result.stats}.items():
        if name.rpartition("_")[2] == "bound" and isinstance(value, float):
            yield name, value


def _speedup(run: ComparedRun, rival: ComparedRun, theirs: Result, gap: float) -> Speedup:
    reached_s = None if run.result is None else seconds_to_gap(run.result, gap)
    rival_reached_s = seconds_to_gap(theirs, gap)
    sooner = rival_reached_s / reached_s if reached_s and rival_reached_s else None
    than_end = theirs.seconds / reached_s if reached_s else None
    names = (run.instance, run.seed, run.entrant, rival.entrant)
    return Speedup(*names, gap, reached_s, rival_reached_s, theirs.seconds, sooner, than_end)
