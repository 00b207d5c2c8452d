"""A plan, and its files."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import format_time
from ..formulation.files.schedule_file import write_schedule
from ..formulation.grid import Grid
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..reports import TIME_AXIS, Axis, Figure, Section, Table, colours_of, write_page
from ..reports.network import station_series, timeline
from .output import remove_earlier_output


@dataclass(frozen=True, eq=False)
class Plan:
    """The transfers to make next. Keys are those expected under the forecast."""

    instance: Instance
    """The passes that were planned, under the forecast and with the present stock."""
    schedule: Schedule
    outlook_s: Ints
    outlook_stock_keys: Floats
    """Times × stations: what the relaxation expects at each of `outlook_s`, with nothing consumed."""

    def __repr__(self) -> str:
        return f"<Plan as of {format_time(self.outlook_s[0])}: {len(self.schedule)} transfers>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of schedule.csv."""
        return [transfer.row() for transfer in self.schedule]

    def write(self, folder: str | PathLike[str]) -> None:
        """Write schedule.csv and report.html."""
        instance = self.instance
        remove_earlier_output(folder, keep=["schedule.csv"])
        write_schedule(self.schedule, Path(folder, "schedule.csv"))
        blocks = transfer_table(self), timeline(Grid.of(instance), self.schedule), _outlook_figure(self)
        write_page(
            Path(folder, "report.html"),
            f"Plan for {instance.name}",
            [Section("Plan", blocks)],
            subtitle=f"Made as of {format_time(self.outlook_s[0])}",
            headlines={
                "Transfers": len(self.schedule),
                "Expected keys": sum(transfer.keys or 0 for transfer in self.schedule),
                "Looks ahead to": format_time(self.outlook_s[-1])[:10],
            },
            notes=instance.notes,
            stations=colours_of(instance.station_names),
        )


def transfer_table(plan: Plan) -> Table:
    rows = [tuple(row.values()) for row in plan.rows()]
    return Table(("Station", "Start", "End", "Expected keys"), rows, text_columns=3)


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
