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
    objective: options.ObjectiveFile = None,
    solver: options.SolverName = None,
    time_limit: Annotated[
        float | None, options.solving(metavar="S", help="Seconds. `satqkd solvers` lists each default.")
    ] = None,
    gap: options.Gap = 0.01,
    work_limit: options.WorkLimit = None,
    seed: options.Seed = 0,
    threads: Annotated[int | None, options.solving(min=1, help="Cores to use. Default: up to 2.")] = None,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    warm_start: Annotated[
        Path | None, options.solving(help="A schedule.csv to improve on. What no longer holds is dropped.")
    ] = None,
    no_report: options.NoReport = False,
) -> None:
    """Find a schedule, and prove how far from the best it can be."""
    from ...environment.inputs import input_files, load_instance, scenario_behind
    from ...formulation.files.folder import Output
    from ...formulation.files.result_file import result_files
    from ...formulation.files.schedule_file import read_schedule
    from ...operations.warm_start import usable_part
    from ...reports.run_report import run_page
    from ...solvers.core.plugin_file import find_objective, with_objective
    from ...solvers.core.solve import solve

    solver, values = options.solver_and_params(solver, params)
    plugin, scenario = find_objective(objective), scenario_behind(source)
    given = scenario or load_instance(source)
    folder = out or Path("runs", options.file_name(given.name))
    inputs = input_files(scenario or source, solver, params, objective)
    output = Output(folder, "solve", inputs, not no_report, warm_start=warm_start)
    output.check()
    instance = with_objective(load_instance(given), plugin)
    start = None if warm_start is None else usable_part(instance, read_schedule(warm_start))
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
    page = output.write(result_files(result), lambda: run_page(instance, result, scenario))
    _summarise(instance, result)
    say(f"Files      {folder}: result.json, schedule.csv" + ("" if no_report else f", {page}"))
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)


def _summarise(instance: "Instance", result: "Result") -> None:
    from ...reports.diagnosis import diagnose

    diagnosis = diagnose(instance, result)
    if remarks := diagnosis.notes():
        say("\n".join([*remarks, ""]))
    if result.schedule:
        show_table(
            ("Station", "Weight", "Keys", "Price of a key"),
            (
                (s.name, f"{s.weight:g}", number(result.station_keys[s.name]), price and number(price))
                for s, price in zip(instance.stations, diagnosis.station_prices(), strict=True)
            ),
        )
        say()
    if len(instance.satellites) > 1:
        from ...reports.network import satellite_table

        show_report_table(satellite_table(instance, result.schedule))
        say()
    say(f"Objective  {number(result.objective)}")
    say(f"Bound      {number(result.bound)}")
    say(f"Gap        {percentage(result.gap)}")
    say(f"Status     {result.status} after {result.seconds:.1f} s of {result.solver}")
    say(f"Limited by {diagnosis.limit()[1]}")
