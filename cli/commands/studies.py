"""`satqkd study`, `satqkd sweep` and `satqkd paper`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from inspect import Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .. import options
from ..progress import job_progress
from ..terminal import DESIGN_PANEL, EXIT_INTERRUPTED, note, say, say_lines, show_report_table, show_table

if TYPE_CHECKING:
    from ...experiments.studies.sweep import Sweep

app = typer.Typer()

Window = Annotated[str, typer.Option("--window", help="The span planned at a time, such as 4w or 1y.")]
Step = Annotated[str | None, typer.Option("--step", help="How much of each plan is kept. Default: all.")]
Level = Annotated[float, typer.Option("--level", help="Share of weeks in which the draw must be met.")]


@dataclass(frozen=True)
class StudyOptions:
    """The options that all three commands take."""

    warm_up: Annotated[str | None, typer.Option(help="Draw nothing for this long, such as 4w.")] = None
    solver: options.SolverName = None
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each solve. Default: the solver's, or 6 for paper.")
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

    def keywords(self, **own: object) -> dict[str, Any]:
        """As the Python functions take them, with the command's own."""
        solver, params = options.solver_and_params(self.solver, self.params)
        params |= options.parse_assignments(self.assignments)
        unchanged = ("warm_up", "gap", "work_limit", "seed", "jobs", "scheduler")
        keywords = {name: getattr(self, name) for name in unchanged}
        return keywords | {"solver": solver, "params": params, "time_limit_s": self.time_limit} | own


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
    source: options.Input,
    window: Window = "1y",
    step: Step = None,
    level: Level = 0.99,
    whole: Annotated[bool, typer.Option(help="Also solve the whole span at once.")] = True,
) -> None:
    """Roll a horizon over a long span, and find the weekly draw that it sustains."""
    from ...experiments.studies import study_report
    from ...experiments.studies.study import study as run
    from ...reports import show

    folder = shared.out or _folder("study", source)
    with job_progress("solves") as progress:
        keywords = shared.keywords(window=window, step=step, level=level, whole=whole)
        result = run(source, out=folder, progress=progress, **keywords)
    result.write(folder, report=not shared.no_report)
    at_level, mean = result.service_level_index, result.mean_weekly_index
    name = study_report.level_name(level)
    show_table(
        ("Station", "Weight", f"Keys a week at {name}", "Mean"),
        ((s.name, *(show(s.weight * x) for x in (1, at_level, mean))) for s in result.instance.stations),
    )
    say(f"\nIndex at {name} service: {show(at_level)}\nMean weekly index: {show(mean)}")
    week_end, station, _ = study_report.binding_table(result).rows[-1]
    say(f"The week to {week_end} sets the service level, at {station}.")
    say_lines(study_report.gap_lines(result.solves))
    if result.whole is not None:
        say(study_report.rolling_cost_sentence(result))
    say_lines(result.instance.notes)
    say_lines(study_report.caveats(result.solves, result.service.warm_up_s, result.interrupted))
    _end(folder, result.interrupted)


@app.command(rich_help_panel=DESIGN_PANEL)
@_with_study_options
def sweep(
    shared: StudyOptions,
    source: options.ScenarioInput,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES", help="A scenario key, with FIRST:LAST:STEP or A,B,C. Repeat for a grid."
        ),
    ] = None,
    perturb_weights: Annotated[int, typer.Option(min=0, help="Add this many random sets of weights.")] = 0,
    weight_noise: Annotated[float, typer.Option(min=0, help="Their relative standard deviation.")] = 0.1,
    leave_one_out: Annotated[
        bool, typer.Option("--leave-one-out", help="Drop each station in turn.")
    ] = False,
    bound_only: Annotated[bool, typer.Option("--bound-only", help="Screen by the relaxation alone.")] = False,
    window: Window = "1y",
    step: Step = None,
    level: Level = 0.99,
) -> None:
    """Repeat a study over orbits, links, weather, weights or stations."""
    from ...experiments.studies import sweep_report
    from ...experiments.studies.designs import parse_vary
    from ...experiments.studies.study_report import gap_lines
    from ...experiments.studies.sweep import sweep as run

    folder = shared.out or _folder("sweep", source)
    with job_progress("designs") as progress:
        keywords = shared.keywords(window=window, step=step, level=level, bound_only=bound_only)
        keywords.update(
            perturb_weights=perturb_weights, weight_noise=weight_noise, leave_one_out=leave_one_out
        )
        result = run(source, parse_vary(vary or []), out=folder, progress=progress, **keywords)
    result.write(folder, report=not shared.no_report)
    show_report_table(sweep_report.designs_table(result))
    say(f"\nBest {' / '.join(result.keys)}, by the mean weekly index: {result.best.value}")
    if not bound_only:
        say_lines(gap_lines(result.solves))
    _end_sweep(result, folder)


@app.command(rich_help_panel=DESIGN_PANEL)
@_with_study_options
def paper(
    shared: StudyOptions,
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

    folder = shared.out or Path("runs", "paper")
    with job_progress("designs") as progress:
        result = run(source, out=folder, progress=progress, **shared.keywords())
    result.write(folder, report=not shared.no_report)
    show_report_table(Table(("Keys a week", *paper_report.COLUMNS), result.table_3))
    say()
    show_report_table(paper_report.gap_table(result))
    say(f"\nCorrelation of the mean weekly index with Table 2: {show(result.correlation)}")
    say(paper_report.WEATHER_WARNING)
    _end_sweep(result.sweep, folder)


def _folder(command: str, source: str) -> Path:
    return Path("runs", f"{command}-{Path(source).name.partition('.')[0]}")


def _end_sweep(result: "Sweep", folder: Path) -> None:
    from ...experiments.studies.sweep_report import sweep_notes

    say_lines(sweep_notes(result))
    _end(folder, result.interrupted)
    if result.failures:
        note(f"error: {len(result.failures)} designs failed; run again to retry them")
        raise typer.Exit(1)


def _end(folder: Path, interrupted: bool) -> None:
    say(f"Results are in {folder}")
    if interrupted:
        note("Interrupted. The same command resumes.")
        raise typer.Exit(EXIT_INTERRUPTED)
