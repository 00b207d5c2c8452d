"""A comparison in brief: the medians over seeds, and what a reader must know beside them."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...reports import percent, show
from .metrics import median
from .standings import GAP_MARKS_PERCENT, GUROBI_NOTE, ComparedRun, Comparison

TEXT_COLUMNS = 2


class Column(NamedTuple):
    key: str
    title: str
    shown: Callable[[float | None], str] = show


def _seconds(value: float | None) -> str:
    return show(None) if value is None else f"{value:.{2 if value >= 0.1 else 3}f}"


COLUMNS = (
    Column("objective", "Objective"),
    Column("bound", "Bound"),
    Column("gap", "Gap", percent),
    Column("root_gap", "Root gap", percent),
    Column("gap_to_best_bound", "Gap to best bound", percent),
    *(Column(f"time_to_{mark}_percent_s", f"To {mark}% (s)", _seconds) for mark in GAP_MARKS_PERCENT),
    Column("primal_integral_s", "Primal integral (s)", _seconds),
    Column("seconds", "Time (s)", _seconds),
    Column("peak_memory_mb", "Memory (MB)", lambda value: show(value and round(value))),
)


def summary_rows(comparison: Comparison) -> list[dict[str, str | float | None]]:
    """A row for each instance and entrant."""
    rows: list[dict[str, str | float | None]] = []
    for instance in comparison.instances:
        for entrant in comparison.entrants:
            if runs := comparison.runs_of(instance, entrant):
                values = [_values(comparison, run) for run in runs]
                medians = {
                    key: median((v.get(key) for v in values), -math.inf if key == "objective" else math.inf)
                    for key, _, _ in COLUMNS
                }
                counts = {"runs": len(runs), "failed": sum(run.result is None for run in runs)}
                note = GUROBI_NOTE if any(run.used_gurobi for run in runs) else None
                rows.append({"instance": instance, "entrant": entrant, **counts, **medians, "note": note})
    return rows


def summary_table(comparison: Comparison) -> tuple[list[str], list[list[str]]]:
    """The header and the cells, rounded for reading."""
    cells = []
    for row in summary_rows(comparison):
        name = f"{row['entrant']}{' †' if row['note'] else ''}"
        name += f" ({row['failed']} of {row['runs']} failed)" if row["failed"] else ""
        numbers = (shown(None if isinstance(value := row[key], str) else value) for key, _, shown in COLUMNS)
        cells.append([str(row["instance"]), name, *numbers])
    return ["Instance", "Solver", *(column.title for column in COLUMNS)], cells


def conditions(comparison: Comparison) -> str:
    machines = sorted({run.measurement.machine for run in comparison.runs if run.measurement})
    seeds = "One seed" if comparison.seeds == 1 else f"Medians of {comparison.seeds} seeds"
    return "; ".join([seeds, f"each run: {comparison.terms.describe()}", *machines]) + "."


def cautions(comparison: Comparison) -> list[str]:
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
    if starved := sum(own.waited_s > max(0.1, 0.1 * own.result.seconds) for _, own in measured):
        notes.append(f"{starved} of the runs lost over a tenth of their time to other work on the machine.")
    if len({own.machine for _, own in measured}) > 1:
        notes.append("The runs were made on different machines, so their times do not compare.")
    if any(run.used_gurobi for run in comparison.runs):
        notes.append(f"† {GUROBI_NOTE}")
    if comparison.interrupted:
        total = len(comparison.instances) * len(comparison.entrants) * comparison.seeds
        notes.append(f"Interrupted after {len(comparison.runs)} of {total} runs. Run it again to resume.")
    return notes


def _values(comparison: Comparison, run: ComparedRun) -> dict[str, float | None]:
    own = {key: getattr(run.result, key) for key, _, _ in COLUMNS if hasattr(run.result, key)}
    return own | comparison.measures(run)
