"""The files and the report of a plan."""

from collections.abc import Sequence
from functools import partial
from os import PathLike

import numpy as np

from ...common.output import csv_text, rows_text
from ...common.times import HOUR_S, format_time
from ...formulation.evaluator import evaluate
from ...formulation.files.folder import Output
from ...formulation.instance import by_store
from ...formulation.objectives.index import station_levels
from ...formulation.supply.grid import Grid
from ...reports import TIME_AXIS, Axis, Figure, Heatmap, Page, Section, Table, colours_of, show
from ...reports.diagnosis import store_word
from ...reports.network import store_colours, store_series, timelines
from ...reports.page import counted
from ..schedules import KEYS_BASIS
from .plan import Plan


def write(plan: Plan, folder: str | PathLike[str], report: bool) -> None:
    rows = plan.rows()
    schedule = rows_text(rows) if rows else csv_text(["station", "start", "end", "keys", KEYS_BASIS], [])
    Output(folder, "plan", plan.inputs, report).write({"schedule.csv": schedule}, partial(page, plan))


def page(plan: Plan) -> Page:
    instance = plan.instance
    return Page(
        f"Plan for {instance.name}",
        [
            Section("Plan", [transfer_table(plan), *timelines(Grid.of(instance), plan.schedule)]),
            Section("What it read", [_cloud_figure(plan), _stock_table(plan)]),
            Section("Outlook", [_outlook_figure(plan)]),
        ],
        question=f"Which transfers should be flown in {plan.nights}?",
        answer=lead(plan),
        subtitle=f"For {plan.nights}, made as of {format_time(plan.outlook_s[0])}",
        headlines={
            "Transfers": len(plan.schedule),
            "Expected keys": sum(transfer.keys or 0 for transfer in plan.schedule),
            "Looks ahead to": format_time(plan.outlook_s[-1])[:10],
        },
        notes=instance.notes,
        stations=colours_of(instance.station_names) | store_colours(instance),
    )


def lead(plan: Plan) -> list[str]:
    stations, keys = len({t.station for t in plan.schedule}), sum(t.keys or 0 for t in plan.schedule)
    found = f"Fly {counted(len(plan.schedule), 'transfer')} to {counted(stations, 'station')}"
    found += f", for {show(keys)} expected keys."
    found = found if plan.schedule else "Fly no transfer, as none would yield a key under the forecast."
    if not plan.days_of_cover:
        return [found]
    dry = sorted(
        (when, name) for when, name in zip(plan.dry_from_s, plan.instance.store_names, strict=True) if when
    )
    if not dry:
        return [
            found,
            f"If the outlook comes true, no store runs dry before {format_time(plan.outlook_s[-1])[:10]}.",
        ]
    first = f"the first is {dry[0][1]}, on {format_time(int(dry[0][0]))[:10]}"
    return [found, f"If the outlook comes true, {counted(len(dry), 'store')} will run dry; {first}."]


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
    instance, stores = plan.instance, plan.instance.all_stores
    levels = station_levels(instance, np.zeros(len(stores))).tolist()
    columns: dict[str, Sequence[object]] = {
        store_word(instance).capitalize(): instance.store_names,
        "Keys a day" if plan.days_of_cover else "Weight": instance.weights.tolist(),
        "Stock": [store.initial_keys for store in stores],
    }
    caption = "The stock before the plan, and the keys that it should add."
    if plan.days_of_cover:
        columns["Days of cover"] = plan.days_of_cover
        columns["Likely dry on"] = [own and format_time(int(own))[:10] for own in plan.dry_from_s]
    else:
        columns["Level"] = [level if s.weight else None for s, level in zip(stores, levels, strict=True)]
        caption += (
            f" A level is the stock above the reserve of {instance.reserve_keys:g} keys, over the weight."
        )
    columns["Expected keys"] = by_store(instance, evaluate(instance, plan.schedule).station_keys).tolist()
    return Table(list(columns), list(zip(*columns.values(), strict=True)), caption)


def _outlook_figure(plan: Plan) -> Figure:
    instance = plan.instance
    weights = np.where(instance.weights > 0, instance.weights, np.nan)
    drawn = "the demand drawn steadily" if plan.days_of_cover else "nothing consumed"
    return Figure(
        "outlook",
        "The outlook that prices this plan",
        TIME_AXIS,
        Axis("Stock above the reserve, " + ("in days of demand" if plan.days_of_cover else "over weight")),
        store_series(instance, plan.outlook_s, (plan.outlook_stock_keys - instance.reserve_keys) / weights),
        f"Under forecast and then seasonal cloud, with {drawn}. "
        "It is no promise: later plans will know more, and use it.",
    )
