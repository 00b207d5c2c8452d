"""`spread`, `finite-keys` and `pairs`: what a schedule is worth beyond the paper's objective."""

from pathlib import Path
from typing import Annotated

import typer

from ..operating import ForecastFiles, ScheduleFile, StockFile, result_folder, show_outcome
from ..options import Input, NoReport, OutFolder, ScenarioInput
from ..terminal import OPERATE_PANEL, say

app = typer.Typer()


@app.command(rich_help_panel=OPERATE_PANEL)
def spread(
    context: typer.Context,
    source: ScenarioInput,
    schedule_file: ScheduleFile,
    samples: Annotated[int, typer.Option("--samples", min=1, max=100_000, help="Weathers to sample.")] = 200,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Seed of the sample.")] = 0,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Give a schedule's 5th, 50th and 95th percentile over sampled weather."""
    from ...environment.inputs import load_scenario
    from ...operations.scoring.spread import sample_spread
    from ...operations.scoring.spread_report import spread_notes, spread_table

    scenario = load_scenario(source)
    folder = result_folder(context, scenario, schedule_file)
    found = sample_spread(scenario, schedule_file, samples=samples, seed=seed)
    found.write(folder, report=not no_report)
    show_outcome([spread_table(found)], spread_notes(found), folder)


@app.command("finite-keys", rich_help_panel=OPERATE_PANEL)
def finite_keys(
    context: typer.Context,
    source: ScenarioInput,
    schedule_file: ScheduleFile,
    forecast: ForecastFiles = None,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Count a schedule's keys with finite blocks, beside the asymptotic count."""
    from ...environment.inputs import load_scenario
    from ...operations.scoring.finite_keys import count_finite_keys
    from ...operations.scoring.finite_keys_report import (
        finite_key_notes,
        headlines,
        length_table,
        totals_table,
    )

    scenario = load_scenario(source)
    folder = result_folder(context, scenario, schedule_file)
    count = count_finite_keys(scenario, schedule_file, forecast_files=forecast or ())
    count.write(folder, report=not no_report)
    say("".join(f"{label}: {value}\n" for label, value in headlines(count).items()))
    show_outcome([totals_table(count), length_table(count)], finite_key_notes(count), folder)


@app.command(rich_help_panel=OPERATE_PANEL)
def pairs(
    context: typer.Context,
    source: Input,
    schedule_file: Annotated[
        Path | None, typer.Argument(metavar="[SCHEDULE]", help="A schedule.csv, whose keys join the stock.")
    ] = None,
    demand: Annotated[
        Path | None,
        typer.Option("--pair-demand", "--demand", help="A table. Default: the scenario's traffic."),
    ] = None,
    stock: StockFile = None,
    forecast: ForecastFiles = None,
    out: OutFolder = None,
    no_report: NoReport = False,
) -> None:
    """Share the stations' keys fairly between pairs, and map the network."""
    from ...environment.inputs import scenario_behind
    from ...operations.scoring.pairs import share_between_pairs
    from ...operations.scoring.pairs_report import pairs_notes, station_table

    given = scenario_behind(source) or source
    folder = result_folder(context, given, schedule_file)
    shared = share_between_pairs(
        given, schedule_file or (), demand=demand, stock=stock, forecast_files=forecast or ()
    )
    shared.write(folder, report=not no_report)
    show_outcome([station_table(shared)], pairs_notes(shared), folder)
