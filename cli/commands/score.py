"""`spread`, `finite-keys` and `pairs`: what a schedule is worth beyond the paper's objective."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.errors import InputError
from ..operating import StockFile, result_folder, show_report_table
from ..options import Input, OutFolder, ScenarioInput
from ..terminal import OPERATE_PANEL, note, say

if TYPE_CHECKING:
    from ...formulation.schedule import Schedule

app = typer.Typer()

ScheduleFile = Annotated[Path, typer.Argument(metavar="SCHEDULE", help="A schedule.csv.")]


@app.command(rich_help_panel=OPERATE_PANEL)
def spread(
    source: ScenarioInput,
    schedule_file: ScheduleFile,
    samples: Annotated[int, typer.Option("--samples", min=1, max=100_000, help="Weathers to draw.")] = 200,
    seed: Annotated[int, typer.Option("--seed", min=0, help="Seed of the draw.")] = 0,
    out: OutFolder = None,
) -> None:
    """Give a schedule's 5th, 50th and 95th percentile over sampled weather."""
    from ...environment.inputs import load_scenario
    from ...operations.spread import sample_spread
    from ...operations.spread_report import spread_table, write_spread

    scenario = load_scenario(source)
    with _reading(schedule_file) as schedule:
        folder = result_folder(out, source, "spread")
        found = sample_spread(scenario, schedule, samples=samples, seed=seed)
    write_spread(found, folder)
    show_report_table(spread_table(found))
    say("\n".join((*found.instance.notes, f"Wrote {folder}")))


@app.command("finite-keys", rich_help_panel=OPERATE_PANEL)
def finite_keys(source: ScenarioInput, schedule_file: ScheduleFile, out: OutFolder = None) -> None:
    """Count a schedule's keys with finite blocks, beside the asymptotic count."""
    from ...environment.inputs import load_scenario
    from ...operations import finite_keys_report as report
    from ...operations.finite_keys import count_finite_keys

    scenario = load_scenario(source)
    with _reading(schedule_file) as schedule:
        folder = result_folder(out, source, "finite-keys")
        count = count_finite_keys(scenario, schedule)
    report.write_finite_keys(count, folder)
    show_report_table(report.totals_table(count))
    say()
    show_report_table(report.length_table(count))
    say("\n".join((*count.instance.notes, report.GAP_REMARK, f"Wrote {folder}")))


@app.command(rich_help_panel=OPERATE_PANEL)
def pairs(
    source: Input,
    schedule_file: Annotated[
        Path | None, typer.Argument(metavar="[SCHEDULE]", help="A schedule.csv, whose keys join the stock.")
    ] = None,
    demand: Annotated[
        Path | None,
        typer.Option(
            "--demand", metavar="FILE", help="Demand between pairs. Default: the scenario's traffic."
        ),
    ] = None,
    stock: StockFile = None,
    out: OutFolder = None,
) -> None:
    """Share the stations' keys fairly between pairs, and draw the network."""
    from ...environment.inputs import is_scenario, load_instance, load_scenario
    from ...environment.stations.traffic import read_traffic
    from ...operations import pairs_report as report
    from ...operations.pairs import share_between_pairs
    from ...operations.stock_file import read_stock

    scenario = load_scenario(source) if is_scenario(source) else None
    instance = load_instance(scenario or source)
    demand = demand or (scenario.network.traffic if scenario else None)
    matrix = read_traffic(demand, instance.station_names) if demand else None
    held = read_stock(stock, instance.station_names) if stock else None
    with _reading(schedule_file) as schedule:
        shared = share_between_pairs(instance, schedule, demand=matrix, stock=held)
    folder = result_folder(out, source, "pairs")
    report.write_pairs(shared, folder, scenario.sites if scenario else ())
    show_report_table(report.station_table(shared))
    if shared.demand_is_inferred:
        say(report.INFERRED_REMARK)
    if not shared.usable_keys.any():
        note("No station holds more than its reserve; give a schedule, or --stock.")
    say(
        f"{shared.keys.sum() / 2:,.0f} end-to-end keys. Every pair gets at least "
        f"{shared.keys_per_demand:,.6g} per unit of demand; {shared.pairs[0].limited_by} runs out first."
    )
    say(f"Wrote {folder}")


@contextmanager
def _reading(path: Path | None) -> Iterator["Schedule"]:
    """The schedule in a file. A rule that it turns out to break is reported with its line."""
    from ...formulation.evaluator import ScheduleError
    from ...formulation.files.schedule_file import read_numbered_schedule

    schedule, lines = read_numbered_schedule(path) if path else ((), ())
    try:
        yield schedule
    except ScheduleError as error:
        raise InputError(error.cause, path, f"row {lines[error.transfer]}") from None
