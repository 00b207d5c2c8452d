"""The files of a plan."""

from pathlib import Path

import numpy as np

from ..common.times import format_time
from ..formulation.files.schedule_file import write_schedule
from ..formulation.grid import Grid
from ..reports import TIME_AXIS, Axis, Figure, Section, Table, colours_of, write_page
from ..reports.network import station_series, timeline
from .plan import Plan


def write_plan(plan: Plan, folder: Path) -> None:
    """Write schedule.csv and report.html."""
    instance = plan.instance
    write_schedule(plan.schedule, folder / "schedule.csv")
    write_page(
        folder / "report.html",
        f"Plan for {instance.name}",
        [plan_section(plan)],
        subtitle=f"Made as of {format_time(plan.outlook_s[0])}",
        headlines={
            "Transfers": len(plan.schedule),
            "Expected keys": sum(transfer.keys or 0 for transfer in plan.schedule),
            "Looks ahead to": format_time(plan.outlook_s[-1])[:10],
        },
        notes=instance.notes,
        stations=colours_of(instance.station_names),
    )


def plan_section(plan: Plan) -> Section:
    instance = plan.instance
    weights = np.where(instance.weights > 0, instance.weights, np.nan)
    levels = (plan.outlook_stock_keys - instance.reserve_keys) / weights
    outlook = Figure(
        "outlook",
        "The outlook that prices this plan",
        TIME_AXIS,
        Axis("Stock above the reserve, over weight"),
        station_series(instance, plan.outlook_s, levels),
        "The relaxation under forecast and then seasonal cloud, with nothing consumed. The lowest line is "
        "the traffic index. It is no promise: later plans will know more, and use it.",
    )
    return Section("Plan", [transfer_table(plan), timeline(Grid.of(instance), plan.schedule), outlook])


def transfer_table(plan: Plan) -> Table:
    rows = [(t.station, format_time(t.start_s), format_time(t.end_s), t.keys) for t in plan.schedule]
    return Table(("Station", "Start", "End", "Expected keys"), rows, text_columns=3)
