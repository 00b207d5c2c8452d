"""The tables and the report of a replay."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..common.output import write_csv
from ..common.times import DAY_S, format_time
from ..formulation.files.schedule_file import write_schedule
from ..formulation.service_level import DEFAULT_LEVEL, ServiceLevel, Weekly
from ..reports import TIME_AXIS, Axis, Figure, Section, Series, Table, colours_of, percent, write_page
from ..reports.colours import BLUE, GREY, INK, ORANGE
from .flown import initial_index
from .replay import Replay

_COLOURS = {"foresight": INK, "seasonal": BLUE, "myopic": ORANGE, "clear-sky": GREY}
_MEANINGS = (
    "foresight knows all the weather in advance, as in the paper. seasonal extends the forecast with "
    "seasonal cloud, to the end of the horizon or a year ahead. myopic has the same forecast and sees "
    "nothing beyond it. clear-sky looks as far as seasonal, but expects no cloud."
)


class PolicyRow(NamedTuple):
    """A row of policies.csv."""

    policy: str
    objective: float
    share_of_foresight: float | None
    service_level_index: float
    mean_weekly_index: float
    keys: float
    transfers: int
    binding_station: str
    bound: float | None


def policy_rows(replay: Replay) -> list[PolicyRow]:
    best = replay.runs["foresight"].objective if "foresight" in replay.runs else 0
    rows = []
    for run in replay.runs.values():
        weekly = Weekly.of(replay.instance, run.schedule)
        rows.append(
            PolicyRow(
                run.policy,
                run.objective,
                run.objective / best if best > 0 else None,
                ServiceLevel(weekly, replay.warm_up_s).index(),
                weekly.mean_weekly_index,
                float(run.evaluation.station_keys.sum()),
                len(run.schedule),
                Counter(run.evaluation.binding_stations).most_common(1)[0][0],
                run.bound,
            )
        )
    return rows


def write_replay(replay: Replay, folder: Path) -> None:
    """Write policies.csv, each policy's schedule and report.html."""
    instance, rows = replay.instance, policy_rows(replay)
    write_csv(folder / "policies.csv", PolicyRow._fields, rows)
    for run in replay.runs.values():
        write_schedule(run.schedule, folder / run.policy / "schedule.csv")
    write_page(
        folder / "report.html",
        f"Replay of {instance.name}",
        [replay_section(replay)],
        subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)}",
        headlines={
            f"{row.policy}, of foresight" if row.share_of_foresight else row.policy: (
                percent(row.share_of_foresight) if row.share_of_foresight else row.objective
            )
            for row in rows
        },
        notes=replay_notes(replay),
        stations=colours_of(instance.station_names),
    )


def replay_notes(replay: Replay) -> list[str]:
    span = "a night" if replay.nights == 1 else f"{replay.nights} nights"
    return [
        *replay.instance.notes,
        f"Forecast: {replay.forecast_label}",
        f"Each plan commits {span}, and is made {replay.lead_s / 60:,.6g} min before its first pass.",
        *["The replay was interrupted, so some policies are missing."] * replay.interrupted,
    ]


def replay_section(replay: Replay) -> Section:
    instance, runs = replay.instance, replay.runs.values()
    times_s = np.array([instance.start_s, *instance.checkpoints_s])
    index = [
        Series(
            run.policy,
            times_s,
            np.insert(run.evaluation.traffic_index, 0, initial_index(instance)),
            colour=_COLOURS[run.policy],
        )
        for run in runs
    ]
    keys = zip(instance.station_names, *(run.evaluation.station_keys.tolist() for run in runs), strict=True)
    return Section(
        "Planning on forecasts",
        [
            f"Each policy is scored on the weather that happened. {_MEANINGS}",
            policy_table(replay),
            Figure(
                "policy-index", "Traffic index under each policy", TIME_AXIS, Axis("Traffic index"), index
            ),
            Table(("Station", *replay.runs), list(keys), "Keys received."),
        ],
    )


def policy_table(replay: Replay) -> Table:
    level = f"Index at {DEFAULT_LEVEL:.0%}"
    header = ("Policy", "Binds most", "Objective", "Of foresight", level, "Mean weekly index", "Keys")
    rows = [
        (
            row.policy,
            row.binding_station,
            row.objective,
            percent(row.share_of_foresight),
            row.service_level_index,
            row.mean_weekly_index,
            row.keys,
        )
        for row in policy_rows(replay)
    ]
    caption = f"The service level has a warm-up of {replay.warm_up_s / DAY_S:g} days."
    return Table(header, rows, caption, text_columns=2)
