"""A comparison in brief: the medians over seeds, and what a reader must know beside them."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...common.errors import InputError, first_few, unknown_name
from ...reports import Table, percent, show
from ...reports.diagnosis import plugin_caveat
from .ranking import Standing, rank, winners
from .standings import GAP_MARKS_PERCENT, GUROBI_NOTE, RESUME, ComparedRun, Standings, fallbacks

_MEANINGS = {"draw": "the steady draw, as a multiple of the weights", "served": "the keys served"}
_MOST_NAMES = 5
_SPREADS = {"shortfall_spread": "shortfall_from_best", "gap_spread": "gap"}


class Column(NamedTuple):
    key: str
    title: str
    shown: Callable[[float | None], str] = show

    def value(self, comparison: Standings, instance: str, entrant: str) -> float | None:
        if self.key in _SPREADS:
            return comparison.spread_of(instance, entrant, _SPREADS[self.key])
        return comparison.median_of(instance, entrant, self.key)


def _seconds(value: float | None) -> str:
    return show(None) if value is None else f"{value:.{2 if value >= 0.1 else 3}f}"


COLUMNS = (
    Column("objective", "Objective"),
    Column("objective_before_levelling", "Before levelling"),
    Column("levelling_share", "Gain from levelling", percent),
    Column("bound", "Bound"),
    Column("gap", "Gap", percent),
    Column("root_bound_gap", "Root bound gap", percent),
    Column("root_gap", "Root gap", percent),
    Column("gap_to_best_bound", "Gap to best bound", percent),
    Column("shortfall_from_best", "Shortfall from best", percent),
    Column("gap_to_best_known_bound", "Gap to best known bound", percent),
    Column("shortfall_from_best_known", "Shortfall from best known", percent),
    *(Column(f"time_to_{mark}_percent_s", f"To {mark}% (s)", _seconds) for mark in GAP_MARKS_PERCENT),
    Column("primal_integral_s", "Primal integral (s)", _seconds),
    Column("seconds", "Time (s)", _seconds),
    Column("peak_memory_mb", "Memory (MB)", lambda value: show(value and round(value))),
    Column("certified_gap", "Certified gap", percent),
    Column("shortfall_spread", "Spread of shortfall", percent),
    Column("gap_spread", "Spread of gap", percent),
)


def default_columns(comparison: Standings) -> tuple[str, ...]:
    """As many as fit the width of a page."""
    last = "shortfall_spread" if comparison.seeds > 1 else "time_to_1_percent_s"
    return ("gap", "certified_gap", "root_bound_gap", shortfall_column(comparison), last)


def shortfall_column(comparison: Standings) -> str:
    """From the best known, where the library has one for every instance."""
    entries = map(comparison.best_known.get, comparison.instances)
    known = all(own is not None and (own.objective or own.base) > own.base for own in entries)
    return "shortfall_from_best_known" if known else "shortfall_from_best"


def chosen_columns(keys: Sequence[str]) -> list[Column]:
    known = {column.key: column for column in COLUMNS}
    for key in keys:
        if key not in known:
            raise InputError(unknown_name("column", key, known), place="columns")
    return [known[key] for key in keys]


def summary_rows(comparison: Standings) -> list[dict[str, object]]:
    """A row for each instance and entrant."""
    rows: list[dict[str, object]] = []
    for instance in comparison.instances:
        best = winners(comparison, instance)
        for entrant in comparison.entrants:
            if runs := comparison.runs_of(instance, entrant):
                medians = {column.key: column.value(comparison, instance, entrant) for column in COLUMNS}
                counts = {"runs": len(runs), "failed": sum(run.result is None for run in runs)}
                note = GUROBI_NOTE if any(run.used_gurobi for run in runs) else None
                marks = {"wins": int(entrant in best), "note": note, "fallbacks": fallbacks(runs)}
                rows.append({"instance": instance, "entrant": entrant, **counts, **medians, **marks})
    return rows


def summary_table(comparison: Standings, columns: Sequence[Column] = COLUMNS) -> Table:
    """Medians over the seeds, rounded for reading. The caption explains the marks."""
    cells = []
    for instance in comparison.instances:
        best = winners(comparison, instance) if len(comparison.entrants) > 1 else []
        for entrant in comparison.entrants:
            if runs := comparison.runs_of(instance, entrant):
                numbers = (column.shown(column.value(comparison, instance, entrant)) for column in columns)
                cells.append([instance, _marked(entrant, runs, entrant in best), *numbers])
    caption = " ".join(
        ["* The best schedule on the instance."] * (len(comparison.entrants) > 1)
        + ["A spread is the highest less the lowest over the seeds."]
        * any(c.key in _SPREADS for c in columns)
        + _legend(comparison)
    )
    return Table(
        ["Instance", "Solver", *(column.title for column in columns)],
        cells,
        caption,
        text_columns=2,
    )


def ranking_tables(comparison: Standings) -> list[Table]:
    """The means across the instances, and the tests if there is anything to test."""
    standings, cells = rank(comparison), []
    known = shortfall_column(comparison) == "shortfall_from_best_known"
    for own in standings:
        runs = [run for run in comparison.runs if run.entrant == own.entrant]
        leads = own.mean_shortfall_from_best == standings[0].mean_shortfall_from_best
        shortfalls = (own.mean_shortfall_from_best, own.mean_shortfall_from_best_known)[: 1 + known]
        means = map(percent, (*shortfalls, own.mean_gap, own.mean_root_bound_gap))
        cells.append([_marked(own.entrant, runs, leads), f"{own.wins} of {own.instances}", *means])
    caption = "* The least mean shortfall from the best schedule."
    if any(None in (own.mean_gap, own.mean_root_bound_gap) for own in standings):
        caption += " A mean is left out if some instance has no value."
    titles = ("Mean shortfall", "From best known")[: 1 + known]
    header = ("Solver", "Wins", *titles, "Mean gap", "Mean root bound gap")
    tests = [_tests_table(standings)] if len(standings) > 1 else []
    return [Table(header, cells, " ".join([caption, *_legend(comparison)])), *tests]


def _tests_table(standings: Sequence[Standing]) -> Table:
    reference, cells = next(own.entrant for own in standings if own.p_value is None), []
    for own in (own for own in standings if own.p_value is not None):
        ends = own.difference_low, own.difference_high
        interval = show(None) if None in ends else " to ".join(map(percent, ends))
        cells.append(
            [own.entrant, percent(own.difference), interval, f"{own.effect_size:.2f}", f"{own.p_value:.2g}"]
        )
    caption = (
        f"Each mean shortfall less that of {reference}, paired by instance, with a t interval. The effect "
        "size is the rank-biserial correlation, and p is from Wilcoxon's signed-rank test with "
        "Holm's correction."
    )
    return Table(("Solver", "Difference", "95% interval", "Effect size", "p"), cells, caption)


def _marked(entrant: str, runs: Sequence[ComparedRun], best: bool) -> str:
    marks = "*" * best + "†" * any(run.used_gurobi for run in runs) + "‡" * bool(fallbacks(runs))
    failed = sum(run.result is None for run in runs)
    return entrant + marks + (f" ({failed} of {len(runs)} failed)" if failed else "")


def _legend(comparison: Standings) -> list[str]:
    fell_back = bool(fallbacks(comparison.runs))
    legend = [f"† {GUROBI_NOTE}"] * any(run.used_gurobi for run in comparison.runs)
    return legend + ["‡ Includes the greedy schedule, where the solver found none in time."] * fell_back


def conditions(comparison: Standings) -> str:
    machines = sorted({run.measurement.machine for run in comparison.runs if run.measurement})
    seeds = "One seed" if comparison.seeds == 1 else f"Medians of {comparison.seeds} seeds"
    terms = "; ".join([seeds, f"each run: {comparison.terms.describe()}", *_start(comparison), *machines])
    names = sorted({run.result.objective_name for run in comparison.runs if run.result})
    caveats = (caveat for name in names for caveat in plugin_caveat(name))
    return " ".join([f"{terms}.", *_objectives(comparison), *caveats])


def _objectives(comparison: Standings) -> list[str]:
    """What the objective's figures are, unless they are all the traffic index."""
    named = {run.instance: run.result.objective_name for run in comparison.runs if run.result}
    sentences = []
    for objective, meaning in _MEANINGS.items():
        if own := [instance for instance, name in named.items() if name == objective]:
            where = f" on {first_few(own, _MOST_NAMES)}" * (len(own) < len(named))
            sentences.append(f"The objective{where} is {meaning}.")
    return sentences


def _start(comparison: Standings) -> list[str]:
    started = {run.entrant: run.result.params.get("greedy_start") for run in comparison.runs if run.result}
    cold = [entrant for entrant, greedy in started.items() if not greedy]
    if len(cold) == len(started):
        return []
    return [f"started from the greedy schedule{', except ' * bool(cold)}{', '.join(cold)}"]


def cautions(comparison: Standings) -> list[str]:
    """All that makes the table less than it seems, bar wrong bounds."""
    measured = [(run, run.measurement) for run in comparison.runs if run.measurement]
    limit_s = comparison.terms.time_limit_s or math.inf
    notes = [f"{run} failed: {run.reason}" for run in comparison.runs if run.reason]
    for run, own in measured:
        if own.result.fallback:
            notes.append(f"{run} found no schedule in time, so its row shows the greedy fallback.")
        if own.result.seconds > 1.1 * limit_s + 2:
            notes.append(f"{run} took {own.result.seconds:.1f} s, well over its limit.")
        if own.compile_s > max(0.1, 0.1 * own.result.seconds):
            notes.append(f"{run} spent {own.compile_s:.1f} s of its time compiling.")
    notes += doubts(comparison)
    if comparison.interrupted:
        total = len(comparison.instances) * len(comparison.entrants) * comparison.seeds
        notes.append(f"Interrupted after {len(comparison.runs)} of {total} runs. {RESUME}")
    return notes


def doubts(comparison: Standings) -> list[str]:
    """Why the times may not compare."""
    measured, notes = [run.measurement for run in comparison.runs if run.measurement], []
    starved = sum(own.waited_s > max(0.1, 0.1 * own.result.seconds) for own in measured)
    if starved and not comparison.terms.cpu_time:
        notes.append(f"{starved} of the runs lost over a tenth of their time to other work on the machine.")
    if len({own.machine for own in measured}) > 1:
        notes.append("The runs were made on different machines, so their times do not compare.")
    return notes
