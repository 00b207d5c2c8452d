"""`plan`, `timetable`, `ledger` and `replay`: flying on forecasts, night after night."""

from pathlib import Path
from typing import Annotated

import typer

from ..operating import ForecastFiles, ScheduleFile, StockFile, result_folder, show_outcome
from ..options import NoReport, OutFolder, ScenarioInput
from ..progress import job_progress
from ..terminal import EXIT_INTERRUPTED, OPERATE_PANEL, say

app = typer.Typer()

_MOST_ROWS = 60

NightCount = Annotated[int, typer.Option("--nights", min=1, help="How many nights a plan commits.")]


@app.command(rich_help_panel=OPERATE_PANEL)
def plan(
    context: typer.Context,
    source: ScenarioInput,
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="A time, or `now`. Default: the ledger's, or the start."),
    ] = None,
    stock: StockFile = None,
    forecast: ForecastFiles = None,
    nights: NightCount = 1,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Give the transfers to fly next, from the present stock and a forecast."""
    from ...environment.inputs import load_scenario
    from ...operations.planning.plan import plan as make_plan
    from ...operations.planning.plan_report import lead, transfer_table

    scenario = load_scenario(source)
    folder = result_folder(context, scenario)
    made = make_plan(scenario, at=at, stock=stock, forecast_files=forecast or (), nights=nights)
    made.write(folder, report=not no_report)
    say(*lead(made), "")
    show_outcome([transfer_table(made)], made.instance.notes, folder)


@app.command(rich_help_panel=OPERATE_PANEL)
def timetable(
    context: typer.Context,
    source: ScenarioInput,
    schedule_file: ScheduleFile,
    slew_rate: Annotated[
        float | None, typer.Option(metavar="DEG/S", help="Warn of each switch that this rate cannot make.")
    ] = None,
    station_slew_rate: Annotated[
        float | None, typer.Option(metavar="DEG/S", help="That of the telescopes. Default: --slew-rate.")
    ] = None,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Write pointing by the second, a calendar for each station, and a sheet to print."""
    from ...environment.inputs import load_scenario
    from ...operations.timetable.calendars import calendar_files
    from ...operations.timetable.report import pointing_table, switch_table
    from ...operations.timetable.timetable import timetable as make_timetable

    scenario = load_scenario(source)
    calendars = calendar_files([site.name for site in scenario.sites]).values()
    folder = result_folder(context, scenario, schedule_file, *calendars)
    made = make_timetable(
        scenario, schedule_file, slew_rate_deg_s=slew_rate, station_slew_rate_deg_s=station_slew_rate
    )
    made.write(folder, report=not no_report)
    tables = [
        table for table in (pointing_table(made), switch_table(made)) if 0 < len(table.rows) <= _MOST_ROWS
    ]
    slow = sum(switch.too_slow for switch in made.switches)
    counts = f"Transfers: {len(made.pointings):,}. Switches: {len(made.switches):,}"
    show_outcome(tables, [counts + f", {slow:,} of them beyond the slew rate" * bool(slow) + "."], folder)


@app.command(rich_help_panel=OPERATE_PANEL)
def ledger(
    context: typer.Context,
    source: ScenarioInput,
    deliveries: Annotated[
        Path,
        typer.Argument(
            metavar="DELIVERIES.csv", help="Columns: station,start,end,keys, as they really were."
        ),
    ],
    at: Annotated[str, typer.Option(metavar="TIME", help="Give the stock as of this time.")] = "now",
    plans: Annotated[
        list[Path] | None,
        typer.Option(
            "--plan", metavar="FILE", help="A plan's schedule.csv, or a pattern in quotes. May be repeated."
        ),
    ] = None,
    consumption: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Columns: store,start,end,keys. Default: the steady demand."),
    ] = None,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Work out each store's stock, its ages and its days of cover, from what was really delivered."""
    from ...environment.inputs import load_scenario
    from ...operations.planning.ledger import ledger as make_ledger
    from ...operations.planning.ledger_report import contacts_table, lead, stock_table

    scenario = load_scenario(source)
    folder = result_folder(context, scenario)
    made = make_ledger(scenario, deliveries, at=at, plans=plans or (), consumption=consumption)
    made.write(folder, report=not no_report)
    say(*lead(made), "")
    show_outcome([stock_table(made), contacts_table(made)], made.notes, folder)


@app.command(rich_help_panel=OPERATE_PANEL)
def replay(
    context: typer.Context,
    source: ScenarioInput,
    policies: Annotated[
        str, typer.Option(metavar="A,B", help="The policies to run.")
    ] = "foresight,seasonal,myopic,clear-sky",
    forecast: ForecastFiles = None,
    nights: NightCount = 1,
    lead: Annotated[
        str, typer.Option(metavar="DURATION", help="How long before its first pass a plan is made.")
    ] = "30min",
    warm_up: Annotated[
        str | None, typer.Option(metavar="DURATION", help="Draw nothing for this long, such as 4w.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the one solve of foresight.")] = None,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Run planning policies through past weather, and compare them with foresight."""
    from ...environment.inputs import load_scenario
    from ...operations.planning.replay import POLICIES
    from ...operations.planning.replay import replay as run_policies
    from ...operations.planning.replay_report import dry_table, policy_table, replay_notes
    from ...operations.planning.replay_report import lead as answer

    scenario, names = load_scenario(source), [name.strip() for name in policies.split(",")]
    folder = result_folder(context, scenario, None, *(f"{p}/schedule.csv" for p in POLICIES if p in names))
    with job_progress("plans") as progress:
        replayed = run_policies(
            scenario,
            policies=names,
            forecast_files=forecast or (),
            nights=nights,
            lead=lead,
            warm_up=warm_up,
            time_limit_s=time_limit,
            progress=progress,
        )
    if replayed.runs:
        replayed.write(folder, report=not no_report)
        say(*answer(replayed), "")
        show_outcome([policy_table(replayed), *dry_table(replayed)], replay_notes(replayed), folder)
    if replayed.interrupted:
        raise typer.Exit(EXIT_INTERRUPTED)
