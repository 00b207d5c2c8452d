"""The files and the report of a replay."""

from functools import partial
from os import PathLike

from ...common.output import rows_text
from ...common.times import DAY_S, format_time
from ...formulation.files.folder import Output
from ...formulation.files.schedule_file import schedule_text
from ...formulation.service_level import DEFAULT_LEVEL
from ...reports import TIME_AXIS, Figure, Section, Table, colours_of, percent, render_page
from ...reports.colours import BLUE, GREY, INK, ORANGE
from ...reports.diagnosis import explain_objective
from ...reports.network import INDEX_AXIS, index_series
from .replay import Replay

_COLOURS = {"foresight": INK, "seasonal": BLUE, "myopic": ORANGE, "clear-sky": GREY}
_MEANINGS = (
    "foresight knows all the weather in advance, as in the paper. seasonal extends the forecast with "
    "seasonal cloud, to the end of the horizon or a year ahead. myopic has the same forecast and sees "
    "nothing beyond it. clear-sky looks as far as seasonal, but expects no cloud."
)


def write(replay: Replay, folder: str | PathLike[str], report: bool) -> None:
    if replay.runs:
        files = {"policies.csv": rows_text(replay.rows())}
        files |= {f"{name}/schedule.csv": schedule_text(run.schedule) for name, run in replay.runs.items()}
        Output(folder, "replay", replay.inputs, report).write(files, partial(_page, replay))


def _page(replay: Replay) -> str:
    instance, headlines = replay.instance, dict[str, object]()
    for (name, run), row in zip(replay.runs.items(), replay.rows(), strict=True):
        share = None if name == "foresight" else row["share_of_foresight"]
        label = f"Objective of {name}" if share is None else f"Gain of {name}, against foresight's"
        headlines[label] = run.objective if share is None else percent(share)
    return render_page(
        f"Replay of {instance.name}",
        [_section(replay)],
        subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)}",
        headlines=headlines,
        notes=replay_notes(replay),
        stations=colours_of(instance.station_names),
    )


def replay_notes(replay: Replay) -> list[str]:
    span = "a night" if replay.nights == 1 else f"{replay.nights} nights"
    best = max(replay.runs.values(), key=lambda run: run.objective).evaluation
    return [
        *replay.instance.notes,
        *explain_objective(replay.instance, best.objective, best.station_keys),
        f"Forecast: {replay.forecast_label}",
        f"Each plan commits {span}, and is made {replay.lead_s / 60:,.6g} min before its first pass.",
        "No plan sees an observation that it is scored on, even one that was made by then.",
        *["The replay was interrupted, so some policies are missing."] * replay.interrupted,
    ]


def _section(replay: Replay) -> Section:
    instance, runs = replay.instance, replay.runs.values()
    index = [
        index_series(instance, r.policy, r.evaluation.traffic_index, _COLOURS[r.policy], k)
        for k, r in enumerate(runs)
    ]
    figure = Figure("policy-index", "Traffic index under each policy", TIME_AXIS, INDEX_AXIS, index)
    keys = zip(instance.station_names, *(run.evaluation.station_keys.tolist() for run in runs), strict=True)
    text = f"Each policy is scored on the weather that happened. {_MEANINGS}"
    stations = Table(("Station", *replay.runs), list(keys), "Keys received.")
    return Section("Planning on forecasts", [text, policy_table(replay), figure, stations])


def policy_table(replay: Replay) -> Table:
    columns = {
        "policy": "Policy",
        "binding_station": "Binds most",
        "objective": "Objective",
        "share_of_foresight": "Of foresight's gain",
        "service_level_index": f"Index at {DEFAULT_LEVEL:.0%}",
        "mean_weekly_index": "Mean weekly index",
        "keys": "Keys",
    }
    rows = [row | {"share_of_foresight": percent(row["share_of_foresight"])} for row in replay.rows()]
    cells = [[row[key] for key in columns] for row in rows]
    warm_up = f"a warm-up of {replay.warm_up_s / DAY_S:g} days" if replay.warm_up_s else "no warm-up"
    caption = f"The service level has {warm_up}."
    return Table([*columns.values()], cells, caption, text_columns=2)
