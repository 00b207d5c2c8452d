"""`satqkd site`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import options
from ..progress import number, percentage, solve_progress
from ..terminal import DESIGN_PANEL, EXIT_INTERRUPTED, say, show_report_table

app = typer.Typer()

_asking = partial(typer.Option, rich_help_panel="The question")
_EXAMPLE = """Choose five to eight of a scenario's stations, one of which stands already:

satqkd site cities.toml --build 5:8 --keep Paris"""


@app.command("site", rich_help_panel=DESIGN_PANEL, epilog=_EXAMPLE)
def site_command(
    context: typer.Context,
    source: options.Input,
    build: Annotated[str | None, _asking(metavar="K", help="How many sites: K, FIRST:LAST or A,B,C.")] = None,
    budget: Annotated[
        str | None, _asking(metavar="COST", help="In place of --build: COST, FIRST:LAST:STEP or A,B,C.")
    ] = None,
    keep: Annotated[
        list[str] | None, _asking(metavar="NAME", help="A station that must be among them. May be repeated.")
    ] = None,
    costs: Annotated[
        Path | None, _asking(metavar="FILE", help="A table of station and cost. Default: the scenario's.")
    ] = None,
    objective: options.ObjectiveFile = None,
    weather_years: options.WeatherYears = 1,
    share_of_years: options.ShareOfYears = 0.9,
    solver: options.SolverName = None,
    time_limit: Annotated[float, options.solving(metavar="S", help="Seconds for the whole search.")] = 60,
    gap: options.Gap = 0.01,
    seed: options.Seed = 0,
    threads: Annotated[int | None, options.solving(min=1, help="Cores to use. Default: up to 2.")] = None,
    assignments: options.Assignments = None,
    params: options.ParamsFile = None,
    no_report: options.NoReport = False,
    out: options.OutFolder = None,
) -> None:
    """Choose which stations to build, and prove how far from the best choice that can be."""
    from ...environment.inputs import input_files
    from ...experiments.sites import report
    from ...experiments.sites.site import site
    from ...formulation.files.folder import Output

    folder = out or options.default_folder("site", source)
    solver, values = options.solver_and_params(solver, params)
    Output(folder, "site", input_files(params), not no_report).check()
    keywords = options.as_keywords(context, "assignments", "time_limit", "no_report", "out")
    keywords |= {
        "build": _sizes(build, "--build"),
        "budget": _sizes(budget, "--budget"),
        "keep": keep or (),
        "solver": solver,
        "params": values | options.parse_assignments(assignments),
    }
    with solve_progress() as progress:
        result = site(
            **keywords, time_limit_s=time_limit, out=folder, report=not no_report, progress=progress
        )
    say(*report.lead(result), "")
    tables = [report.answers_table(result)] * (len(result.answers) > 1) + [report.sites_table(result)]
    for table in tables + [report.runners_up_table(result)] * bool(result.runners_up):
        show_report_table(table)
        say()
    say(*report.remarks(result), "")
    say(f"Objective  {number(result.objective)}", f"Bound      {number(result.bound)}")
    say(f"Gap        {percentage(result.gap)}")
    say(f"Status     {result.status} after {result.result.seconds:.1f} s", f"Results are in {folder}")
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)


def _sizes(text: str | None, option: str) -> list[Any] | None:
    from ...common.errors import at_place
    from ...experiments.studies.designs import parse_values

    if text is None:
        return None
    with at_place(option):
        return parse_values(",".join(part + ":1" * (part.count(":") == 1) for part in text.split(",")))
