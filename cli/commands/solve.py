"""`satqkd solve`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .. import options
from ..progress import number, percentage, solve_progress
from ..terminal import EXIT_INTERRUPTED, SCHEDULE_PANEL, say, show_report_table, show_table

if TYPE_CHECKING:
    from ...formulation.instance import Instance
    from ...formulation.result import Result

app = typer.Typer()


@app.command("solve", rich_help_panel=SCHEDULE_PANEL)
def solve_command(
    source: options.Input,
    out: options.OutFolder = None,
    solver: options.SolverName = None,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds to search. `satqkd solvers` lists each default."),
    ] = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    threads: Annotated[int | None, typer.Option(min=1, help="Cores to use. Default: up to 2.")] = None,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    warm_start: Annotated[
        Path | None, typer.Option(help="A schedule.csv to improve on. What no longer holds is dropped.")
    ] = None,
    no_report: options.NoReport = False,
) -> None:
    """Find a schedule, and prove how far from the best it can be."""
    from ...common.output import make_folder
    from ...environment.inputs import load_instance, scenario_behind
    from ...formulation.files.result_file import write_result
    from ...formulation.files.schedule_file import read_schedule
    from ...operations.output import remove_earlier_output
    from ...operations.warm_start import usable_part
    from ...solvers.solve import solve

    solver, values = options.solver_and_params(solver, params)
    scenario = scenario_behind(source)
    instance = load_instance(scenario or source)
    start = None if warm_start is None else usable_part(instance, read_schedule(warm_start))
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
    remove_earlier_output(folder, keep=["result.json", "schedule.csv"])
    if not no_report:
        from ...reports.ground_map import map_sections
        from ...reports.run_report import write_run_report

        write_run_report(instance, result, folder / "report.html", map_sections(scenario, result.schedule))
    _summarise(instance, result)
    say(f"Files      {folder}: result.json, schedule.csv" + ("" if no_report else ", report.html"))
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)


def _summarise(instance: "Instance", result: "Result") -> None:
    from ...reports.diagnosis import limiting_stations, mean_prices, run_notes

    if remarks := run_notes(instance, result):
        say("\n".join([*remarks, ""]))
    if result.schedule:
        prices = mean_prices(instance, result)
        show_table(
            ("Station", "Weight", "Keys", "Price of a key"),
            (
                (s.name, f"{s.weight:g}", number(result.station_keys[s.name]), price and number(price))
                for s, price in zip(instance.stations, prices, strict=True)
            ),
        )
        say()
    if len(instance.satellites) > 1:
        from ...reports.run_report import satellite_table

        show_report_table(satellite_table(instance, result))
        say()
    say(f"Objective  {number(result.objective)}")
    say(f"Bound      {number(result.bound)}")
    say(f"Gap        {percentage(result.gap)}")
    say(f"Status     {result.status} after {result.seconds:.1f} s of {result.solver}")
    say(f"Limited by {limiting_stations(instance, result)[1]}")
