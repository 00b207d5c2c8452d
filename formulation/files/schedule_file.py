"""Schedules as CSV, a row a transfer."""

import os
from pathlib import Path

import numpy as np

from ...common.errors import InputError
from ...common.output import csv_text
from ...common.tables.frames import TableSource, as_file
from ...common.tables.reader import has_titles, read_table
from ..schedule import Schedule, Transfer
from .own_files import STARTS, starts_with

STATION = ("station", "stationname", "name", "site")
SATELLITE = ("satellite", "satellitename", "sat", "spacecraft")
START = ("start", "startutc", "starttime", "begin", "from")
END = ("end", "endutc", "endtime", "stop", "to")


def schedule_text(schedule: Schedule) -> str:
    named = any(transfer.satellite is not None for transfer in schedule)
    titles = ("station", "start", "end", "keys", *(["satellite"] if named else []))
    return csv_text(titles, ([row.get(title) for title in titles] for row in map(Transfer.row, schedule)))


def read_schedule(path: TableSource) -> Schedule:
    """The transfers in time order, whatever the order of the rows. The `keys` column is optional."""
    return read_numbered_schedule(as_file(path, "schedule"))[0]


def read_numbered_schedule(path: Path) -> tuple[Schedule, tuple[int, ...]]:
    """The schedule, and the line of each transfer. A repeated row stays, for the evaluator to refuse."""
    if os.path.isdir(path) or starts_with(path, STARTS["solve"]["result.json"]):  # noqa: PTH112
        folder, kind = (path, "a folder") if path.is_dir() else (path.parent, "a run's result")
        raise InputError(f"is {kind}, and no schedule; did you mean {Path(folder, 'schedule.csv')}?", path)
    table = read_table(path, has_titles(STATION, START))
    names = table.texts(table.require("station", STATION))
    start, end = table.require("start", START), table.require("end", END)
    order = table.date_order(start, end)
    start_s, end_s = table.times_s(start, order), table.times_s(end, order)
    claims: list[float | None] = [None] * len(table)
    if (column := table.find(["keys"])) is not None:
        keys, given = table.numbers(column, optional=True), table.codes[:, column] > 0
        table.refuse(given & ~(keys >= 0), column, "should be a number, 0 or more, or left empty")
        claims = [float(claim) if claim >= 0 else None for claim in keys]
    column = table.find(SATELLITE)
    satellites = [""] * len(table) if column is None else table.texts(column)
    rows = np.argsort(start_s, kind="stable").tolist()
    schedule = tuple(
        Transfer(names[k], int(start_s[k]), int(end_s[k]), claims[k], satellites[k] or None) for k in rows
    )
    return schedule, tuple(table.lines[rows].tolist())
