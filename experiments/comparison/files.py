"""A comparison's folder: every run, and the summary as CSV, Markdown and LaTeX."""

import json
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...common.output import write_csv, write_file, write_rows
from ...formulation.files.result_file import result_to_json, write_result
from ..jobs import fingerprint
from .markup import latex_table, markdown_table
from .standings import GUROBI_NOTE, ComparedRun, Comparison, Speedup
from .summary import (
    cautions,
    chosen_columns,
    conditions,
    default_columns,
    ranking_table,
    summary_rows,
    summary_table,
)

_LEADING = ("instance", "entrant", "solver", "seed", "status", "objective", "bound", "gap", "root_bound_gap")


def write_comparison(comparison: Comparison, folder: Path, columns: Sequence[str] | None = None) -> None:
    summary = summary_table(comparison, chosen_columns(columns or default_columns(comparison)))
    write_rows(folder / "runs.csv", comparison.rows())
    write_rows(folder / "summary.csv", summary_rows(comparison))
    write_rows(folder / "ranking.csv", comparison.ranking())
    marked = {run.entrant for run in comparison.runs if run.used_gurobi}
    speedups = ((*o, GUROBI_NOTE if marked & {o.entrant, o.rival} else None) for o in comparison.overtakings)
    write_csv(folder / "sooner.csv", (*Speedup._fields, "note"), speedups)

    wrong = [f"WRONG BOUND: {sentence}" for sentence in comparison.wrong_bounds]
    remarks = [conditions(comparison), *comparison.records, *cautions(comparison)]
    for name, table in (("summary", summary), ("ranking", ranking_table(comparison))):
        notes = [*wrong, table.caption] if table.caption else wrong
        write_file(folder / f"{name}.md", markdown_table(table, [*notes, *remarks]))
        unfinished = ["Not all runs were finished."] * comparison.interrupted
        write_file(folder / f"{name}.tex", latex_table(table, notes + unfinished, [conditions(comparison)]))
    _remove_earlier_runs(folder)
    for run in comparison.runs:
        if run.result is not None:
            write_result(run.result, folder / run_folder(run))
        elif run.details:
            write_file(folder / run_folder(run) / "error.txt", run.details)


def _remove_earlier_runs(folder: Path) -> None:
    """Their results stay in jobs/, so nothing has to be solved again."""
    for earlier in list(folder.glob("runs/*/*/seed-*/")):
        for name in ("result.json", "schedule.csv", "error.txt"):
            (earlier / name).unlink(missing_ok=True)
        with suppress(OSError):  # The user has put something there, or another run still has.
            for emptied in (earlier, *earlier.parents[:2]):
                emptied.rmdir()


def run_folder(run: ComparedRun) -> str:
    return f"runs/{_file_name(run.instance)}/{_file_name(run.entrant)}/seed-{run.seed}"


def _file_name(name: str) -> str:
    """A name that had to change gets a digest, so that two never share a folder."""
    safe = re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-")
    return name if safe == name else f"{safe}-{fingerprint(name)[:6]}"


def run_row(comparison: Comparison, run: ComparedRun) -> dict[str, object]:
    record: dict[str, object] = dict.fromkeys(_LEADING)
    record |= {"instance": run.instance, "entrant": run.entrant, "solver": run.solver, "seed": run.seed}
    if run.measurement is None:
        return record | {"status": "failed", "reason": run.reason}
    result = run.measurement.result
    scalars = {k: v for k, v in result_to_json(result).items() if not isinstance(v, Mapping | list | tuple)}
    scalars.pop("prices", None)  # A table, or null.
    return {
        **record,
        **scalars,
        **comparison.measures(run),
        "library_name": known.name if (known := comparison.best_known.get(run.instance)) else None,
        "reason": None,
        "note": GUROBI_NOTE if run.used_gurobi else None,
        **{f"stop_{key}" if key == "gap" else key: value for key, value in result.limits.items()},
        "params": json.dumps(dict(result.params)),
        "machine": run.measurement.machine,
        "versions": ", ".join(f"{name} {number}" for name, number in run.measurement.versions.items()),
        "folder": run_folder(run),
        **{f"stats.{key}": value for key, value in result.stats.items()},
    }
