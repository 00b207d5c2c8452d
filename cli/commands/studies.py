"""`satqkd study`, `satqkd sweep` and `satqkd paper`."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from .. import options
from ..progress import job_progress
from ..terminal import DESIGN_PANEL, EXIT_INTERRUPTED, note, say, show_table

if TYPE_CHECKING:
    from ...experiments.studies.sweep import Sweep
    from ...reports import Table

app = typer.Typer()

T = TypeVar("T")

SolverName = Annotated[str | None, typer.Option("--solver", help="Default: that of --params, or hybrid.")]
TimeLimit = Annotated[float | None, typer.Option("--time-limit", help="Seconds for each window's solve.")]
Window = Annotated[str, typer.Option("--window", help="The span planned at a time, such as 4w or 1y.")]
Step = Annotated[str | None, typer.Option("--step", help="How much of a window is flown. Default: all.")]
Level = Annotated[float, typer.Option("--level", help="Share of weeks in which the draw must be met.")]
WarmUp = Annotated[str | None, typer.Option("--warm-up", help="Draw nothing for this long, such as 4w.")]


@app.command(rich_help_panel=DESIGN_PANEL)
def study(
    source: options.Input,
    window: Window = "1y",
    step: Step = None,
    level: Level = 0.99,
    warm_up: WarmUp = None,
    whole: Annotated[bool, typer.Option(help="Also solve the whole span at once.")] = True,
    solver: SolverName = None,
    time_limit: TimeLimit = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    out: options.OutFolder = None,
) -> None:
    """Roll a horizon over a long span, and find the weekly draw that it sustains."""
    from ...experiments.studies import study_report
    from ...experiments.studies.study import study as run
    from ...reports import show

    folder = out or _folder("study", source)
    method = _method(solver, assignments, params, time_limit, gap, work_limit, seed)
    with job_progress("solves") as progress:
        result = run(
            source, out=folder, level=level, warm_up=warm_up, whole=whole, window=window, step=step,
            jobs=jobs, scheduler=scheduler, progress=progress, **method,
        )  # fmt: skip
    _report(study_report.write_study_report, result, folder, no_report)
    at_level, mean = result.service_level_index, result.mean_weekly_index
    name = study_report.level_name(level)
    show_table(
        ("Station", "Weight", f"Keys a week at {name}", "Mean"),
        ((s.name, *(show(s.weight * x) for x in (1, at_level, mean))) for s in result.instance.stations),
    )
    say(f"\nIndex at {name} service: {show(at_level)}\nMean weekly index: {show(mean)}")
    week_end, station, _ = study_report.binding_table(result).rows[-1]
    say(f"The week to {week_end} sets the service level, at {station}.")
    _say_all(f"{label}: {value}" for label, value in study_report.gap_headlines(result.solves).items())
    if result.whole is not None:
        say(study_report.rolling_cost_sentence(result))
    _say_all(result.instance.notes)
    _say_all(study_report.caveats(result.solves, result.service.warm_up_s, result.interrupted))
    _end(folder, result.interrupted)


@app.command(rich_help_panel=DESIGN_PANEL)
def sweep(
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
    warm_up: WarmUp = None,
    solver: SolverName = None,
    time_limit: TimeLimit = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    out: options.OutFolder = None,
) -> None:
    """Repeat a study over orbits, links, weather, weights or stations."""
    from ...experiments.studies import sweep_report
    from ...experiments.studies.designs import parse_vary
    from ...experiments.studies.study_report import gap_headlines
    from ...experiments.studies.sweep import sweep as run

    folder = out or _folder("sweep", source)
    method = _method(solver, assignments, params, time_limit, gap, work_limit, seed)
    with job_progress("designs") as progress:
        result = run(
            source, parse_vary(vary or []), perturb_weights=perturb_weights, weight_noise=weight_noise,
            leave_one_out=leave_one_out, bound_only=bound_only, out=folder, level=level, warm_up=warm_up,
            window=window, step=step, jobs=jobs, scheduler=scheduler, progress=progress, **method,
        )  # fmt: skip
    _report(sweep_report.write_sweep_report, result, folder, no_report)
    _show(sweep_report.designs_table(result))
    say(f"Best {' / '.join(result.keys)}, by the mean weekly index: {result.best.value}")
    if not bound_only:
        _say_all(f"{label}: {value}" for label, value in gap_headlines(result.solves).items())
    _end_sweep(result, folder)


@app.command(rich_help_panel=DESIGN_PANEL)
def paper(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]", help="Gives the span and the weather. Default: synthetic, 2013 to 2018."
        ),
    ] = None,
    warm_up: WarmUp = None,
    solver: SolverName = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds for each year's solve. Default: 6.")
    ] = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    no_report: options.NoReport = False,
    out: options.OutFolder = None,
) -> None:
    """Repeat the 216 solves of Polnik et al., and set the results beside the published ones."""
    from ...experiments.paper import report as paper_report
    from ...experiments.paper.reproduction import paper as run
    from ...reports import Table, show

    folder = out or Path("runs", "paper")
    method = _method(solver, assignments, params, time_limit, gap, work_limit, seed)
    with job_progress("designs") as progress:
        result = run(
            source, out=folder, warm_up=warm_up, jobs=jobs, scheduler=scheduler, progress=progress, **method
        )
    _report(paper_report.write_paper_report, result, folder, no_report)
    _show(Table(("Keys a week", *paper_report.COLUMNS), result.table_3))
    _show(paper_report.gap_table(result))
    say(f"Correlation of the mean weekly index with Table 2: {show(result.correlation)}")
    say(paper_report.WEATHER_WARNING)
    _end_sweep(result.sweep, folder)


def _folder(command: str, source: str) -> Path:
    return Path("runs", f"{command}-{Path(source).name.partition('.')[0]}")


def _method(
    solver: str | None,
    assignments: list[str] | None,
    params: Path | None,
    time_limit_s: float | None,
    gap: float,
    work_limit: float | None,
    seed: int,
) -> dict[str, Any]:
    name, values = options.solver_and_params(solver, params)
    limits = {"time_limit_s": time_limit_s, "gap": gap, "work_limit": work_limit}
    return {"solver": name, "params": values | options.parse_assignments(assignments), "seed": seed, **limits}


def _report(write: Callable[[T, Path], None], result: T, folder: Path, no_report: bool) -> None:
    (folder / "report.html").unlink(missing_ok=True)  # An earlier run's must not pass for this one's.
    if not no_report:
        write(result, folder / "report.html")


def _show(table: "Table") -> None:
    from ...reports import show

    show_table(table.header, (list(map(show, row)) for row in table.rows), table.text_columns)
    say()


def _say_all(lines: Iterable[str]) -> None:
    for line in lines:
        say(line)


def _end_sweep(result: "Sweep", folder: Path) -> None:
    from ...experiments.studies.sweep_report import sweep_notes

    _say_all(sweep_notes(result))
    _end(folder, result.interrupted)
    if result.failures:
        note(f"error: {len(result.failures)} designs failed; run again to retry them")
        raise typer.Exit(1)


def _end(folder: Path, interrupted: bool) -> None:
    say(f"Results are in {folder}")
    if interrupted:
        note("Interrupted. The same command resumes.")
        raise typer.Exit(EXIT_INTERRUPTED)
