"""The report of a comparison."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ...formulation.result import Result, relative_gap
from ...reports import Axis, Figure, Page, Section, Series, Table, colours_of
from ...reports.figure import Values
from .metrics import history, seconds_to_gap, seconds_to_shortfall, shortfall
from .result import Comparison
from .standings import GAP_MARKS_PERCENT, ComparedRun
from .summary import (
    COLUMNS,
    cautions,
    chosen_columns,
    conditions,
    ranking_tables,
    shortfall_column,
    summary_table,
)
from .verdict import verdict

_SECONDS = Axis("Time (s)", "log")
_FLOOR_PERCENT = 0.001
_SHORTEST_S = 0.01
"""Times below this are mostly noise, and would give the profile ratios that mean nothing."""

_LEADING = ("objective", "bound", "gap", "certified_gap", "root_bound_gap")
_MEASURES = (
    "A schedule's gain is its objective less that of the empty schedule. The gap is the distance to the "
    "solver's own bound, over that gain. The shortfall is the share of the best gain that a schedule misses. "
    "The certified gap is the same for the bound that `satqkd verify` can confirm. "
    "A dash means that the solver has no bound, or no gain."
)
_FURTHER = (
    "Levelling is the step after every solver that hands spare slots to the worst-off stores. The gap to "
    "the best bound sets a schedule against the lowest bound of any run. The primal integral is the "
    "shortfall summed over the time, so it is small for a solver that finds a good schedule soon."
)
_ROOT_GAPS = (
    "The root bound gap sets a solver's bound before any branching against the best schedule of any run, so "
    "it measures the bound alone. The root gap sets it against the solver's own schedule at that moment, "
    "and so mostly measures its first heuristic."
)
_TIMES = "When each solver had first proved each gap. A dash means that it never did."


def page(comparison: Comparison) -> Page:
    colours = colours_of(comparison.entrants)
    times = chosen_columns([f"time_to_{mark}_percent_s" for mark in GAP_MARKS_PERCENT])
    leading = chosen_columns([*_LEADING, shortfall_column(comparison), "seconds"])
    others = [column for column in COLUMNS if column not in (*times, *leading)]
    others = [column for column in others if comparison.best_known or "best_known" not in column.key]
    results: list[Table | str] = [
        _MEASURES,
        summary_table(comparison, leading),
        *comparison.records,
    ]
    sections = [
        Section("Solvers", [*ranking_tables(comparison)] * (len(comparison.entrants) > 1)),
        Section("Results", [*results, *_by_instance(comparison, "gap", shortfall_column(comparison))]),
        Section("Root gaps", [_ROOT_GAPS, *_by_instance(comparison, "root_bound_gap", "root_gap")]),
        Section("Time to the same gaps", [_TIMES, summary_table(comparison, times)]),
        Section("Performance profiles", list(_profiles(comparison, colours))),
        Section("Convergence", list(_convergence(comparison, colours))),
        Section("Further measures", [_FURTHER, summary_table(comparison, others)]),
        Section("Inputs and versions", list(_provenance(comparison))),
    ]
    return Page(
        "Comparison of solvers",
        [section for section in sections if section.blocks],
        subtitle=conditions(comparison),
        question="Which solver finds the best schedules, within the same limits?",
        answer=verdict(comparison),
        notes=cautions(comparison),
        headlines={
            "Instances": len(comparison.instances),
            "Solvers": len(comparison.entrants),
            "Runs": len(comparison.runs),
            "Failed": sum(run.result is None for run in comparison.runs),
            "Wrong bounds": len(comparison.wrong_bounds),
        },
    )


def _typical(runs: Sequence[ComparedRun]) -> Result | None:
    """The run with the median objective."""
    results = sorted((run.result for run in runs if run.result), key=lambda result: result.objective)
    return results[(len(results) - 1) // 2] if results else None


def _log_percent(share: float | None) -> float | None:
    return None if share is None else max(_FLOOR_PERCENT, 100 * share)


def _percent_axis(title: str, columns: Sequence[Values]) -> Axis:
    """A saved figure has no caption, so the axis says where 0 is drawn."""
    floored = any(share == _FLOOR_PERCENT for column in columns for share in column)
    return Axis(f"{title} (%{f'; less is drawn at {_FLOOR_PERCENT}' * floored})", "log")


def _convergence(comparison: Comparison, colours: Mapping[str, str]) -> Iterator[Figure | str]:
    if comparison.best_objective:
        yield f"Each curve is the seed with the median objective. Zero is drawn at {_FLOOR_PERCENT}%."
    for k, (instance, best) in enumerate(comparison.best_objective.items(), 1):
        gaps: list[Series] = []
        misses: list[Series] = []
        for pattern, (entrant, colour) in enumerate(colours.items()):
            if result := _typical(comparison.runs_of(instance, entrant)):
                points = history(result)
                # On a log axis, the moments before the first gain would take up most of the width.
                points = [point for point in points if point.objective > result.base] or points[-1:]
                times_s = [point.seconds for point in points]
                gap = [_log_percent(relative_gap(p.bound, p.objective, result.base)) for p in points]
                miss = [_log_percent(shortfall(p.objective, best, result.base)) for p in points]
                for curves, values in ((gaps, gap), (misses, miss)):
                    if values[-1] is not None:
                        curves.append(Series(entrant, times_s, values, "step", colour, pattern=pattern))
        for name, title, curves in (
            ("gap", "Proven gap", gaps),
            ("shortfall", "Shortfall from best", misses),
        ):
            if curves:
                y = _percent_axis(title, [own.y for own in curves])
                yield Figure(f"{name}-{k}", f"{title}: {instance}", _SECONDS, y, curves, wide=False)


def _by_instance(comparison: Comparison, *keys: str) -> Iterator[Figure]:
    """A row for each instance, with a marker for each solver."""
    for key, title, _ in chosen_columns(keys):
        series = []
        for k, (entrant, colour) in enumerate(colours_of(comparison.entrants).items()):
            shares = [_log_percent(comparison.median_of(name, entrant, key)) for name in comparison.instances]
            if any(share is not None for share in shares):
                series.append(Series(entrant, shares, comparison.instances, "points", colour, pattern=k))
        if series:
            caption = "Medians over the seeds. A solver without a value on an instance has no marker there."
            x = _percent_axis(title, [own.x for own in series])
            yield Figure(key, title, x, Axis("Instance"), series, caption)


def _profiles(comparison: Comparison, colours: Mapping[str, str]) -> Iterator[Figure | str]:
    def to_good_schedule(instance: str, result: Result) -> float | None:
        return seconds_to_shortfall(result, comparison.best_objective[instance], 0.01)

    def to_proof(_: str, result: Result) -> float | None:
        return seconds_to_gap(result, 0.05)

    for name, title, share, time_s in (
        (
            "profile-schedule",
            "Time to within 1% of the best schedule",
            "Runs within 1% of the best (%)",
            to_good_schedule,
        ),
        ("profile-proof", "Time to a proven gap of 5%", "Runs that prove 5% (%)", to_proof),
    ):
        ratios = performance_ratios(comparison, time_s)
        cases = len({(run.instance, run.seed) for run in comparison.runs})
        if any(ratios.values()):
            end = 2 * max(ratio for own in ratios.values() for ratio in own)
            series = []
            for k, (entrant, own) in enumerate(ratios.items()):
                steps = sorted({1.0, *own, end})
                shares = [100 * sum(ratio <= step for ratio in own) / cases for step in steps]
                series.append(Series(entrant, steps, shares, "step", colours[entrant], pattern=k))
            x, y = Axis("Time, as a multiple of the fastest solver's", "log"), Axis(share, limits=(-3, 103))
            caption = "The share of instances and seeds done within this multiple of the fastest time."
            yield Figure(name, title, x, y, series, caption, wide=False)


def performance_ratios(
    comparison: Comparison, time_s: Callable[[str, Result], float | None]
) -> dict[str, list[float]]:
    """Each entrant's time over the fastest on the same instance and seed, where it got there at all."""
    cases: dict[tuple[str, int], dict[str, float]] = {}
    for run in comparison.runs:
        if run.result is not None and (own_s := time_s(run.instance, run.result)) is not None:
            cases.setdefault((run.instance, run.seed), {})[run.entrant] = max(own_s, _SHORTEST_S)
    return {
        entrant: [times[entrant] / min(times.values()) for times in cases.values() if entrant in times]
        for entrant in comparison.entrants
    }


def _provenance(comparison: Comparison) -> Iterator[Table | str]:
    rows = [(name, "; ".join(notes)) for name, notes in comparison.instance_notes.items() if notes]
    if rows:
        yield Table(("Instance", "Made from"), rows, text_columns=2)
    versions = (run.measurement.versions.items() for run in comparison.runs if run.measurement)
    yield from sorted({", ".join(f"{name} {number}" for name, number in own) for own in versions})
