"""`satqkd compare`."""

import warnings
from typing import Annotated
from zlib import crc32

import typer

from ...common.errors import InputError
from .. import options
from ..progress import job_progress
from ..terminal import EXIT_BAD_INPUT, EXIT_INTERRUPTED, METHODS_PANEL, note, say, show_report_table

app = typer.Typer()


@app.command(rich_help_panel=METHODS_PANEL)
def compare(
    context: typer.Context,
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Files, folders, names, or a group such as library:week."),
    ],
    solvers: Annotated[
        str | None,
        typer.Option(
            "--solvers",
            "--solver",
            metavar="A,B",
            help="Each as for `solve --solver`. Default: all.",
        ),
    ] = None,
    objective: options.ObjectiveFile = None,
    reference: Annotated[
        str | None, typer.Option(metavar="NAME", help="Test the others against this one. Default: the best.")
    ] = None,
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each solver on each input.")] = 1,
    time_limit_s: Annotated[
        float | None, options.solving("--time-limit", help="Seconds. Default: 10.")
    ] = None,
    cpu_limit_s: Annotated[
        float | None, options.solving("--cpu-limit", help="Seconds of CPU time, in place of --time-limit.")
    ] = None,
    work_limit: options.WorkLimit = None,
    gap: options.Gap = 0.0,
    certify: options.Certify = False,
    assignments: options.Assignments = None,
    threads: Annotated[int, options.solving(min=1, help="Threads for each run.")] = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    columns: Annotated[
        str | None, typer.Option(metavar="A,B", help="Columns of summary.csv to show, also in .tex and .md.")
    ] = None,
    out: options.OutFolder = None,
    no_report: options.NoReport = False,
) -> None:
    """Run solvers side by side with equal time and threads. A rerun resumes."""
    from ...experiments.comparison import compare as comparing
    from ...experiments.comparison import summary
    from ...experiments.comparison.verdict import verdict

    others = f"and-{len(inputs) - 1}-more-{crc32(repr(inputs).encode()):08x}" if inputs[1:] else None
    out = out or options.default_folder("compare", inputs[0], others)
    with job_progress() as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", comparing.WrongBoundWarning)  # They are printed last, below.
        keywords = options.as_keywords(context, "assignments", "no_report")
        keywords.update(solvers=_listed(solvers), columns=_listed(columns), out=out, progress=progress)
        keywords.update(params=options.parse_assignments(assignments), report=not no_report)
        comparison = comparing.compare(**keywords)
    if comparison.runs:
        shown = _listed(columns) or ("objective", "levelling_share", *summary.default_columns(comparison))
        tables = [summary.summary_table(comparison, summary.chosen_columns(shown))]
        if len(comparison.instances) > 1 and len(comparison.entrants) > 1:
            tables += summary.ranking_tables(comparison)
        for table in tables:
            show_report_table(table)
            say(*filter(None, [table.caption]), "")
        files = "Tables" if no_report else "Tables and the report"
        say(*verdict(comparison) * (not comparison.wrong_bounds))
        say(summary.conditions(comparison), *comparison.records, f"{files} are in {out}")
    for caution in summary.cautions(comparison):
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


def _listed(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]
