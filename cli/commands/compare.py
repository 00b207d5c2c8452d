"""`satqkd compare`."""

import warnings
from typing import Annotated
from zlib import crc32

import typer

from ...common.errors import InputError
from ..options import (
    Assignments,
    Gap,
    Jobs,
    OutFolder,
    Scheduler,
    WorkLimit,
    as_keywords,
    default_folder,
    parse_assignments,
)
from ..progress import job_progress
from ..terminal import EXIT_BAD_INPUT, EXIT_INTERRUPTED, METHODS_PANEL, note, say, show_table

app = typer.Typer()

# What fits a terminal. The files hold every column.
_SHOWN = ("Instance", "Solver", "Objective", "Bound", "Gap", "Root gap", "Gap to best bound", "To 1% (s)")


@app.command(rich_help_panel=METHODS_PANEL)
def compare(
    context: typer.Context,
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Scenarios, instances or built-in names.")
    ],
    solvers: Annotated[
        str | None,
        typer.Option(
            "--solvers",
            "--solver",
            metavar="A,B",
            help="Names, NAME:untuned, my.py or best.toml. Default: all.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each solver on each input.")] = 1,
    time_limit_s: Annotated[
        float | None, typer.Option("--time-limit", help="Seconds a run. Default: 10.")
    ] = None,
    work_limit: WorkLimit = None,
    gap: Gap = 0.0,
    assignments: Assignments = None,
    threads: Annotated[int, typer.Option(min=1, help="Threads for each run.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: OutFolder = None,
) -> None:
    """Run solvers side by side with equal time and threads. A rerun resumes."""
    from ...experiments.comparison import compare as comparing
    from ...experiments.comparison.summary import TEXT_COLUMNS, cautions, conditions, summary_table

    others = f"and-{len(inputs) - 1}-more-{crc32(repr(inputs).encode()):08x}" if inputs[1:] else None
    out = out or default_folder("compare", inputs[0], others)
    with job_progress() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", comparing.WrongBoundWarning)  # They are printed last, below.
        names = None if solvers is None else [name for name in solvers.split(",") if name.strip()]
        keywords = as_keywords(context, "solvers", "assignments", "out")
        keywords["params"] = parse_assignments(assignments)
        comparison = comparing.compare(solvers=names, out=out, progress=progress, **keywords)
    if comparison.runs:
        header, rows = summary_table(comparison)
        shown = [header.index(title) for title in _SHOWN]
        show_table(_SHOWN, ([row[k] for k in shown] for row in rows), TEXT_COLUMNS)
        say(f"{conditions(comparison)}\nTables and report.html are in {out}")
    for caution in cautions(comparison):
        note(caution)
    for sentence in comparison.wrong_bounds:
        note(f"WRONG BOUND: {sentence}")
    if comparison.wrong_bounds:
        note("error: a bound lies below a schedule, so a solver is at fault; trust none of its gaps")
        raise typer.Exit(1)
    if comparison.interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
    if not comparison.best_objective:
        note("error: every run failed")
        bad_input = all(run.error_type == InputError.__name__ for run in comparison.runs)
        raise typer.Exit(EXIT_BAD_INPUT if bad_input else 1)
