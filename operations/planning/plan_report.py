"""The files and the report of a plan."""

from functools import partial
from os import PathLike

import numpy as np

from ...common.output import csv_text, rows_text
from ...common.times import HOUR_S, format_time
from ...formulation.evaluator import evaluate
from ...formulation.files.folder import Output
from ...formulation.objectives.index import station_levels
from ...formulation.supply.grid import Grid
from ...reports import TIME_AXIS, Axis, Figure, Heatmap, Section, Table, colours_of, render_page
from ...reports.network import station_series, timelines
from ..schedules import KEYS_BASIS
from .plan import Plan


def write(plan: Plan, folder: str | PathLike[str], report: bool) -> None:
    rows = plan.rows()
    schedule = rows_text(rows) if rows else csv_text(["station", "start", "end", "keys", KEYS_BASIS], [])
    Output(folder, "plan", plan.inputs, report).write({"schedule.csv": schedule}, partial(_page, plan))


def _page(plan: Plan) -> str:
    instance = plan.instance
    return render_page(
        f"Plan for {instance.name}",
        [
            Section("Plan", [transfer_table(plan), *timelines(Grid.of(instance), plan.schedule)]),
            Section("What it read", [_cloud_figure(plan), _stock_table(plan)]),
            Section("Outlook", [_outlook_figure(plan)]),
        ],
        subtitle=f"For {plan.nights}, made as of {format_time(plan.outlook_s[0])}",
        headlines={
            "Transfers": len(plan.schedule),
            "Expected keys": sum(transfer.keys or 0 for transfer in plan.schedule),
            "Looks ahead to": format_time(plan.outlook_s[-1])[:10],
        },
        notes=instance.notes,
        stations=colours_of(instance.station_names),
    )


def transfer_table(plan: Plan) -> Table:
    titles = {"station": "Station", "satellite": "Satellite", "start": "Start", "end": "End"}
    if len(plan.instance.satellites) < 2:
        del titles["satellite"]
    rows = [[row[key] for key in (*titles, "keys")] for row in plan.rows()]
    return Table((*titles.values(), "Expected keys"), rows, text_columns=len(titles))


def _cloud_figure(plan: Plan) -> Heatmap:
    axes = Axis("Time (UTC)", "time"), Axis("Station"), Axis("Cloud cover (%)", limits=(0, 100))
    middles_s, names = plan.cloud_s + HOUR_S // 2, plan.instance.station_names
    caption = "The forecast for each hour from the first window to the last."
    cover = plan.cloud_percent.T
    return Heatmap("forecast-cloud", "Forecast cloud", *axes, middles_s, names, cover, caption, decimals=0)


def _stock_table(plan: Plan) -> Table:
    instance = plan.instance
    levels = station_levels(instance, np.zeros(len(instance.stations))).tolist()
    expected = evaluate(instance, plan.schedule).station_keys.tolist()
    rows = [
        (s.name, s.weight, s.initial_keys, level if s.weight else None, keys)
        for s, level, keys in zip(instance.stations, levels, expected, strict=True)
    ]
    caption = (
        "The stock before the plan, and the keys that it should add. "
        f"A level is the stock above the reserve of {instance.reserve_keys:g} keys, over the weight."
    )
    return Table(("Station", "Weight", "Stock", "Level", "Expected keys"), rows, caption)


def _outlook_figure(plan: Plan) -> Figure:
    instance = plan.instance
    weights = np.where(instance.weights > 0, instance.weights, np.nan)
    return Figure(
        "outlook",
        "The outlook that prices this plan",
        TIME_AXIS,
        Axis("Stock above the reserve, over weight"),
        station_series(instance, plan.outlook_s, (plan.outlook_stock_keys - instance.reserve_keys) / weights),
        "The relaxation under forecast and then seasonal cloud, with nothing consumed. The lowest line is "
        "the traffic index. It is no promise: later plans will know more, and use it.",
    )
