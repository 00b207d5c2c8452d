"""`satqkd solve`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import options
from ..progress import number, percentage, solve_progress
from ..terminal import EXIT_INTERRUPTED, SCHEDULE_PANEL, say, show_table

if TYPE_CHECKING:
    from ...formulation.instance import Instance
    from ...formulation.result import Result

app = typer.Typer()


@app.command("solve", rich_help_panel=SCHEDULE_PANEL)
def solve_command(
    source: options.Input,
    out: options.OutFolder = None,
    solver: Annotated[
        str | None, typer.Option(help="A method from `satqkd solvers`. Default: that of --params, or hybrid.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to search. Default: 10 for hybrid, else 60.")
    ] = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    threads: Annotated[int | None, typer.Option(min=1, help="Cores to use. Default: up to 2.")] = None,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    warm_start: Annotated[Path | None, typer.Option(help="A schedule.csv to improve on.")] = None,
    no_report: options.NoReport = False,
) -> None:
    """Find a schedule, and prove how far from the best it can be."""
    from ...common.output import make_folder
    from ...environment.inputs import load_instance
    from ...formulation.files.result_file import write_result
    from ...operations.schedules import load_valid_schedule
    from ...solvers.solve import solve

    solver, values = options.solver_and_params(solver, params)
    instance = load_instance(source)
    start = None if warm_start is None else load_valid_schedule(instance, warm_start)[0]
    folder = out or Path("runs", instance.name)
    make_folder(folder)
    with solve_progress() as progress:
        result = solve(
            instance,
            solver,
            params=values | options.parse_assignments(assignments),
            time_limit_s=time_limit,
            gap=gap,
            work_limit=work_limit,
            seed=seed,
            threads=threads,
            warm_start=start,
            progress=progress,
        )
    write_result(result, folder)
    # An earlier run's report must not pass for this one's.
    (folder / "report.html").unlink(missing_ok=True)
    if not no_report:
        from ...reports.run_report import write_run_report

        write_run_report(instance, result, folder / "report.html")
    _summarise(instance, result)
    say(f"Files      {folder}: result.json, schedule.csv" + ("" if no_report else ", report.html"))
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)


def _summarise(instance: "Instance", result: "Result") -> None:
    binds = Counter(result.binding_stations)
    show_table(
        ("Station", "Weight", "Keys", "Binds"),
        (
            (s.name, f"{s.weight:g}", number(result.station_keys[s.name]), binds[s.name])
            for s in instance.stations
        ),
    )
    say()
    for remark in instance.notes:
        say(remark)
    say(f"Objective  {number(result.objective)}")
    say(f"Bound      {number(result.bound)}")
    say(f"Gap        {percentage(result.gap)}")
    say(f"Status     {result.status} after {result.seconds:.1f} s of {result.solver}")
    if result.fallback:
        say(f"Fallback   {result.solver} found no schedule in time, so this is the greedy one")
    say(
        f"Binding    {result.binding_station} held the index down "
        f"at {binds[result.binding_station]} of {binds.total()} checkpoints"
    )
