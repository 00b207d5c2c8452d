"""A plan, and its files."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.output import write_csv
from ..common.times import HOUR_S, format_time
from ..formulation.evaluator import evaluate, station_levels
from ..formulation.grid import Grid
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..reports import TIME_AXIS, Axis, Figure, Heatmap, Section, Table, colours_of, write_page
from ..reports.network import station_series, timelines
from .output import remove_earlier_output
from .schedules import FORECAST, KEYS_BASIS


@dataclass(frozen=True, eq=False)
class Plan:
    """The transfers to make next. Keys are those expected under the forecast."""

    instance: Instance
    """The passes that were planned, under the forecast and with the present stock."""
    schedule: Schedule
    outlook_s: Ints
    outlook_stock_keys: Floats
    """Times × stations: what the relaxation expects at each of `outlook_s`, with nothing consumed."""
    nights: str = ""
    """Such as "the night of 2022-04-10", by the date of the evening."""
    cloud_s: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    cloud_percent: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Hours × stations: the forecast at each of `cloud_s`."""

    def __repr__(self) -> str:
        return f"<Plan as of {format_time(self.outlook_s[0])}: {len(self.schedule)} transfers>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of schedule.csv. The last column tells `check` that the keys are no claim."""
        return [transfer.row() | {KEYS_BASIS: FORECAST} for transfer in self.schedule]

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write schedule.csv and report.html."""
        instance, rows = self.instance, self.rows()
        remove_earlier_output(folder, keep=["schedule.csv"])
        header = list(rows[0]) if rows else ["station", "start", "end", "keys", KEYS_BASIS]
        write_csv(Path(folder, "schedule.csv"), header, (list(row.values()) for row in rows))
        if not report:
            return
        write_page(
            Path(folder, "report.html"),
            f"Plan for {instance.name}",
            [
                Section("Plan", [transfer_table(self), *timelines(Grid.of(instance), self.schedule)]),
                Section("What it read", [_cloud_figure(self), _stock_table(self)]),
                Section("Outlook", [_outlook_figure(self)]),
            ],
            subtitle=f"For {self.nights}, made as of {format_time(self.outlook_s[0])}",
            headlines={
                "Transfers": len(self.schedule),
                "Expected keys": sum(transfer.keys or 0 for transfer in self.schedule),
                "Looks ahead to": format_time(self.outlook_s[-1])[:10],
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
