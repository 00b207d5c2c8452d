"""The tables of docs/benchmark.md, each from one comparison."""

from collections.abc import Callable
from statistics import fmean

from page import markdown

from satqkd import Comparison
from satqkd.experiments.comparison.standings import GAP_MARKS_PERCENT
from satqkd.experiments.comparison.summary import conditions, doubts
from satqkd.reports import show


def _percent(share: float | None) -> str:
    return "none" if share is None else f"{100 * share:.2f}%" if share < 1 else ">100%"


def _captioned(comparison: Comparison, table: str) -> str:
    return f"{table}\n{' '.join([conditions(comparison), *doubts(comparison)])}\n"


def _by_solver(comparison: Comparison, cell: Callable[[str, str], str], solvers=None, last=()) -> str:
    solvers = solvers or comparison.entrants
    rows = [[f"`{name}`", *(cell(name, solver) for solver in solvers)] for name in comparison.instances]
    header = ["Instance", *(f"`{solver}`" for solver in solvers)]
    return _captioned(comparison, markdown(header, [*rows, *last]))


def _with_bounds(comparison: Comparison) -> list[str]:
    proving = {run.entrant for run in comparison.runs if run.result and run.result.bound is not None}
    return [solver for solver in comparison.entrants if solver in proving]


def _medians(comparison: Comparison, key: str, solvers=None) -> str:
    return _by_solver(comparison, lambda *run: _percent(comparison.median_of(*run, key)), solvers)


def proven_gaps(comparison: Comparison) -> str:
    return _medians(comparison, "gap", _with_bounds(comparison))


def root_bound_gaps(comparison: Comparison) -> str:
    return _medians(comparison, "root_bound_gap", _with_bounds(comparison))


def _share_of_best_known(comparison: Comparison, name: str, solver: str) -> float | None:
    shortfall = comparison.median_of(name, solver, "shortfall_from_best_known")
    return None if shortfall is None else 1 - shortfall


def schedules(comparison: Comparison) -> str:
    """Each schedule's gain as a share of the best known, and the mean over the instances."""

    def shown(share: float | None) -> str:
        return show(None) if share is None else f"{100 * share:.1f}%"

    def cell(name: str, solver: str) -> str:
        fell_back = any(run.result and run.result.fallback for run in comparison.runs_of(name, solver))
        return shown(_share_of_best_known(comparison, name, solver)) + "‡" * fell_back

    means = []
    for solver in comparison.entrants:
        shares = [_share_of_best_known(comparison, name, solver) for name in comparison.instances]
        means.append(shown(None if None in shares else fmean(shares)))
    return _by_solver(comparison, cell, last=[["Mean", *means]])


def times_to_gaps(comparison: Comparison) -> str:
    (name,) = comparison.instances
    rows = []
    for solver in comparison.entrants:
        times_s = (comparison.median_of(name, solver, f"time_to_{m}_percent_s") for m in GAP_MARKS_PERCENT)
        cells = ("not reached" if time_s is None else f"{time_s:.2f} s" for time_s in times_s)
        rows.append([f"`{solver}`", *cells, _percent(comparison.median_of(name, solver, "gap"))])
    header = [f"`{name}`", *(f"To {mark}%" for mark in GAP_MARKS_PERCENT), "Last gap"]
    return _captioned(comparison, markdown(header, rows))


def one_solver(comparison: Comparison) -> str:
    (solver,) = comparison.entrants
    rows = []
    for name in comparison.instances:
        gaps = [run.result and run.result.gap for run in comparison.runs_of(name, solver)]
        objective, gap, memory_mb = (
            comparison.median_of(name, solver, key) for key in ("objective", "gap", "peak_memory_mb")
        )
        spread = show(None) if None in gaps else f"{_percent(min(gaps))} to {_percent(max(gaps))}"
        memory = show(None) if memory_mb is None else f"{memory_mb:.0f} MB"
        rows.append([f"`{name}`", show(objective), _percent(gap), *[spread] * (len(gaps) > 1), memory])
    header = ["Instance", "Objective", "Proven gap", *["Range"] * (comparison.seeds > 1), "Peak memory"]
    return _captioned(comparison, markdown(header, rows))
