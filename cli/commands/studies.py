"""`study`, `sweep` and `paper`, and `figures`, which saves their figures for print."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import options
from ..progress import job_progress
from ..terminal import DESIGN_PANEL, EXIT_INTERRUPTED, note, say, show_report_table

if TYPE_CHECKING:
    from ...experiments.studies.sweep import Sweep

app = typer.Typer()

_design = partial(typer.Option, rich_help_panel="Designs")
_service = partial(typer.Option, rich_help_panel="Rolling and service")
_SWEEP_EXAMPLE = """Find how many satellites sustain 15,000 keys a week per unit of weight:

satqkd sweep uk-month --vary satellites.count=1:4:1 --weekly-demand 15000 --time-limit 2"""

Window = Annotated[str, _service(help="The span planned at a time, such as 4w or 1y.")]
Step = Annotated[str | None, _service(help="How much of each plan is kept. Default: all.")]
Level = Annotated[float, _service(help="Share of weeks in which the draw must be met.")]


@dataclass(frozen=True)
class StudyOptions:
    """The options that all three commands take."""

    warm_up: Annotated[str | None, _service(help="Draw nothing for this long, such as 4w.")] = None
    solver: options.SolverName = None
    time_limit: Annotated[
        float | None, options.solving(help="Seconds for each solve. Default: the solver's, or 6 for paper.")
    ] = None
    gap: options.Gap = 0.01
    work_limit: options.WorkLimit = None
    seed: options.Seed = 0
    assignments: options.Assignments = None
    params: options.ParamsFile = None
    jobs: options.Jobs = None
    scheduler: options.Scheduler = None
    no_report: options.NoReport = False
    out: options.OutFolder = None

    def keywords(self, context: typer.Context) -> dict[str, Any]:
        """These and the command's own options, as the Python functions take them."""
        solver, params = options.solver_and_params(self.solver, self.params)
        params |= options.parse_assignments(self.assignments)
        keywords = options.as_keywords(context, "assignments", "time_limit", "no_report", "out", "vary")
        return keywords | {
            "solver": solver,
            "params": params,
            "time_limit_s": self.time_limit,
            "report": not self.no_report,
        }


def _with_study_options(command: Callable[..., None]) -> Callable[..., None]:
    """Typer sees the fields of `StudyOptions` in place of the command's first parameter."""
    shared, (_, *own) = signature(StudyOptions).parameters, signature(command).parameters.values()

    @wraps(command)
    def run(**given: Any) -> None:
        command(StudyOptions(**{name: given.pop(name) for name in shared}), **given)

    run.__signature__ = Signature([*own, *shared.values()])  # type: ignore[attr-defined]
    return run


@app.command(rich_help_panel=DESIGN_PANEL)
@_with_study_options
def study(
    shared: StudyOptions,
    context: typer.Context,
    source: options.Input,
    window: Window = "1y",
    step: Step = None,
    level: Level = 0.99,
    whole: Annotated[bool, typer.Option(help="Also solve the whole span at once.")] = True,
    weather_years: options.WeatherYears = 1,
    share_of_years: options.ShareOfYears = 0.9,
) -> None:
    """Find the draw that a network sustains over a long span, and over years of weather."""
    from ...experiments.studies import study_report
    from ...experiments.studies.study import study as run
    from ...reports import show

    folder = shared.out or options.default_folder("study", source)
    with job_progress("solves") as progress:
        result = run(out=folder, progress=progress, **shared.keywords(context))
    say(*study_report.lead(result), "")
    caveats = study_report.caveats(result.solves, result.service.warm_up_s, result.interrupted)
    if supply := study_report.supply_of(result):
        show_report_table(supply.table())
        say("", study_report.gap_lines(result.solves)[0])
        return _end([*result.instance.notes, *caveats], folder, result.interrupted)
    name, draws = study_report.level_name(level), study_report.draws_table(result, [level])
    show_report_table(draws)
    say(draws.caption, f"\nIndex at {name} service: {show(result.service_level_index)}")
    say(f"Mean weekly index: {show(result.mean_weekly_index)}")
    week_end, station, _ = study_report.binding_table(result).rows[-1]
    say(f"The week to {week_end} sets the service level, at {station}.")
    say(*study_report.start_up_notes(result), *study_report.gap_lines(result.solves))
    if result.whole is not None:
        say(study_report.rolling_cost_sentence(result))
    return _end([*result.instance.notes, *caveats], folder, result.interrupted)


@app.command(rich_help_panel=DESIGN_PANEL, epilog=_SWEEP_EXAMPLE)
@_with_study_options
def sweep(
    shared: StudyOptions,
    context: typer.Context,
    source: options.ScenarioInput,
    vary: Annotated[
        list[str] | None,
        _design(
            metavar="KEY=VALUES", help="A scenario key, with FIRST:LAST:STEP or A,B,C. Repeat for a grid."
        ),
    ] = None,
    perturb_weights: Annotated[int, _design(min=0, help="Add this many random sets of weights.")] = 0,
    weight_noise: Annotated[float, _design(min=0, help="Their relative standard deviation.")] = 0.1,
    leave_one_out: Annotated[bool, _design("--leave-one-out", help="Drop each station in turn.")] = False,
    candidates: Annotated[Path | None, _design(metavar="FILE", help="Stations to add, each in turn.")] = None,
    demand: Annotated[
        float | None,
        _service(
            "--weekly-demand", "--demand", help="Say which designs sustain so many keys per unit weight."
        ),
    ] = None,
    bound_only: Annotated[bool, options.solving("--bound-only", help="Screen by the relaxation.")] = False,
    window: Window = "1y",
    step: Step = None,
    level: Level = 0.99,
    weather_years: options.WeatherYears = 1,
    share_of_years: options.ShareOfYears = 0.9,
) -> None:
    """Repeat a study over satellites, orbits, links, weather, weights or stations."""
    from ...experiments.studies import increments_report, study_report, sweep_answer, sweep_report
    from ...experiments.studies.designs import parse_vary
    from ...experiments.studies.sweep import sweep as run

    folder = shared.out or options.default_folder("sweep", source)
    with job_progress("designs") as progress:
        result = run(vary=parse_vary(vary or []), out=folder, progress=progress, **shared.keywords(context))
    say(*sweep_answer.lead(result), "")
    show_report_table(sweep_report.designs_table(result))
    for table in increments_report.increment_tables(result):
        say()
        show_report_table(table)
    say("", *sweep_answer.ranking_lines(result))
    if not bound_only:
        say(*study_report.gap_lines(result.solves))
    _end_sweep(result, folder)


@app.command(rich_help_panel=DESIGN_PANEL)
@_with_study_options
def paper(
    shared: StudyOptions,
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]", help="Gives the span and the weather. Default: synthetic, 2013 to 2018."
        ),
    ] = None,
) -> None:
    """Repeat the 216 solves of Polnik et al., and set the results beside the published ones."""
    from ...experiments.paper import report as paper_report
    from ...experiments.paper.reproduction import paper as run
    from ...reports import Table, show

    folder = shared.out or options.default_folder("paper", source)
    with job_progress("designs") as progress:
        result = run(out=folder, progress=progress, **shared.keywords(context))
    show_report_table(Table(("Keys a week", *paper_report.COLUMNS), result.table_3))
    say()
    show_report_table(paper_report.gap_table(result))
    say(f"\nCorrelation of the mean weekly index with Table 2: {show(result.correlation)}")
    say(paper_report.WEATHER_WARNING)
    _end_sweep(result.sweep, folder)


@app.command(rich_help_panel=DESIGN_PANEL)
def figures(
    report: Annotated[Path, typer.Argument(metavar="REPORT", help="A report.html, or its folder.")],
    file_format: Annotated[str, typer.Option("--format", help="pdf, svg or png.")] = "pdf",
    out: Annotated[Path | None, typer.Option(help="Folder. Default: figures/ beside the report.")] = None,
) -> None:
    """Save the figures of a report for a paper, each with its data as CSV."""
    from ...reports.figure_files import save_figures

    report = report / "report.html" if report.is_dir() else report
    folder = out or report.parent / "figures"
    say(f"Saved {len(save_figures(report, folder, file_format=file_format))} figures in {folder}")


def _end_sweep(result: "Sweep", folder: Path) -> None:
    from ...experiments.studies.sweep_report import sweep_notes

    _end(sweep_notes(result), folder, result.interrupted)
    if result.failures:
        note(f"error: {len(result.failures)} designs failed; run again to retry them")
        raise typer.Exit(1)


def _end(notes: list[str], folder: Path, interrupted: bool) -> None:
    say(*notes, f"Results are in {folder}")
    if interrupted:
        note("Interrupted. The same command resumes.")
        raise typer.Exit(EXIT_INTERRUPTED)
