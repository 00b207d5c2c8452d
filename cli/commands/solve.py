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
    certify: options.Certify = False,
    no_report: options.NoReport = False,
) -> None:
    """Find a schedule, and prove how far from the best it can be."""
    from ...environment.inputs import input_files, load_instance, scenario_behind
    from ...formulation.files.folder import Output
    from ...formulation.files.schedule_file import read_schedule
    from ...operations.warm_start import usable_part
    from ...reports.run_report import run_page
    from ...reports.run_summary import run_files
    from ...solvers.core.choice import read_choice
    from ...solvers.core.plugin_file import find_objective, with_objective
    from ...solvers.core.solve import solve

    solver, values = options.solver_and_params(solver, params)
    chosen = read_choice(solver, values | options.parse_assignments(assignments))
    plugin, scenario = find_objective(objective), scenario_behind(source)
    given = scenario or load_instance(source)
    folder = out or Path("runs", options.file_name(given.name))
    inputs = input_files(scenario or source, solver, chosen.source, params, objective)
    output = Output(folder, "solve", inputs, not no_report, warm_start=warm_start)
    output.check()
    instance = with_objective(load_instance(given), plugin)
    start = None if warm_start is None else usable_part(instance, read_schedule(warm_start))
    with solve_progress() as progress:
        result = solve(
            instance,
            chosen.solver,
            params=chosen.params,
            time_limit_s=time_limit,
            gap=gap,
            work_limit=work_limit,
            seed=seed,
            threads=threads,
            warm_start=start,
            progress=progress,
            certify=certify,
        )
    files = run_files(instance, result)
    page = output.write(files, lambda: run_page(instance, result, scenario))
    _summarise(instance, result)
    say(f"Files      {folder}: {', '.join(files)}" + ("" if no_report else f", {page}"))
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)


def _summarise(instance: "Instance", result: "Result") -> None:
    import numpy as np

    from ...formulation.instance import by_store
    from ...reports.answer import at_least, at_most, certificate_note
    from ...reports.diagnosis import store_word
    from ...reports.limit_use import binding_limits, limits_table
    from ...reports.network import satellite_table
    from ...reports.run_summary import DemandDiagnosis, diagnose

    diagnosis = diagnose(instance, result)
    limit, uses = f"Limited by {diagnosis.limit()[1]}", diagnosis.limit_uses
    objective, bound = number(result.objective), number(result.bound)
    lead, tables = [], []
    if isinstance(diagnosis, DemandDiagnosis):
        lead, tables = [diagnosis.answer(), limit, *diagnosis.verdict()], [diagnosis.supply.table()]
        objective, bound = (
            at_least(result.objective),
            bound if result.bound is None else at_most(result.bound),
        )
    for lines in filter(None, (lead, diagnosis.notes())):
        say(*lines, "")
    if result.schedule and not lead:
        keys = by_store(instance, np.array([result.station_keys[name] for name in instance.station_names]))
        rows = zip(instance.all_stores, keys.tolist(), diagnosis.store_prices(), strict=True)
        show_table(
            (store_word(instance).capitalize(), "Weight", "Keys", "Price of a key"),
            ((s.name, f"{s.weight:g}", number(own), price and number(price)) for s, own, price in rows),
        )
        say()
    tables += [satellite_table(instance, result.schedule)] if len(instance.satellites) > 1 else []
    for table in tables + [limits_table(uses, diagnosis.unit)] * bool(uses):
        show_report_table(table)
        say()
    say(f"Objective  {objective}")
    say(f"Bound      {bound}")
    say(f"Gap        {percentage(result.gap)}")
    if remark := certificate_note(result):
        say(f"Proof      {remark}")
    say(f"Status     {result.status} after {result.seconds:.1f} s of {result.solver}")
    for line in [limit] * (not lead) + binding_limits(uses, diagnosis.unit):
        say(line)
