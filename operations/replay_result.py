"""What each policy of a replay achieved, and the files that show it."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from ..common.output import write_rows
from ..common.times import DAY_S, format_time
from ..formulation.evaluator import Evaluation, base_objective
from ..formulation.files.schedule_file import write_schedule
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..formulation.service_level import DEFAULT_LEVEL, ServiceLevel, Weekly
from ..reports import TIME_AXIS, Figure, Section, Table, colours_of, percent, write_page
from ..reports.colours import BLUE, GREY, INK, ORANGE
from ..reports.diagnosis import explain_objective
from ..reports.network import INDEX_AXIS, index_series
from .output import remove_earlier_output

_COLOURS = {"foresight": INK, "seasonal": BLUE, "myopic": ORANGE, "clear-sky": GREY}
_MEANINGS = (
    "foresight knows all the weather in advance, as in the paper. seasonal extends the forecast with "
    "seasonal cloud, to the end of the horizon or a year ahead. myopic has the same forecast and sees "
    "nothing beyond it. clear-sky looks as far as seasonal, but expects no cloud."
)


@dataclass(frozen=True, eq=False)
class PolicyRun:
    """A policy's schedule, scored on the weather that happened."""

    policy: str
    schedule: Schedule
    evaluation: Evaluation
    bound: float | None = None
    """Only `foresight` proves one. It holds for every policy."""

    @property
    def objective(self) -> float:
        return self.evaluation.objective


@dataclass(frozen=True, eq=False)
class Replay:
    """What each planning policy reached under the weather that happened."""

    instance: Instance
    """Under the weather that happened."""
    runs: dict[str, PolicyRun]
    """After Ctrl-C, only the policies that had finished."""
    forecast_label: str
    nights: int
    lead_s: int
    warm_up_s: int
    interrupted: bool

    def __repr__(self) -> str:
        return f"<Replay of {self.instance.name}: {', '.join(self.runs)}>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of policies.csv."""
        return [self._row(run) for run in self.runs.values()]

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write policies.csv, each policy's schedule and report.html, unless no policy finished."""
        if not (rows := self.rows()):
            return
        remove_earlier_output(folder)
        write_rows(Path(folder, "policies.csv"), rows)
        for name, run in self.runs.items():
            write_schedule(run.schedule, Path(folder, name, "schedule.csv"))
        if not report:
            return
        instance, headlines = self.instance, dict[str, object]()
        for (name, run), row in zip(self.runs.items(), rows, strict=True):
            share = None if name == "foresight" else row["share_of_foresight"]
            label = f"Objective of {name}" if share is None else f"Gain of {name}, against foresight's"
            headlines[label] = run.objective if share is None else percent(share)
        write_page(
            Path(folder, "report.html"),
            f"Replay of {instance.name}",
            [_section(self)],
            subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)}",
            headlines=headlines,
            notes=replay_notes(self),
            stations=colours_of(instance.station_names),
        )

    def _row(self, run: PolicyRun) -> dict[str, Any]:
        # Shares are of the gain over the empty schedule, so that initial stock does not flatter a policy.
        base = base_objective(self.instance)
        best_gain = self.runs["foresight"].objective - base if "foresight" in self.runs else 0
        weekly = Weekly.of(self.instance, run.schedule)
        return {
            "policy": run.policy,
            "objective": run.objective,
            "share_of_foresight": (run.objective - base) / best_gain if best_gain > 0 else None,
            "service_level_index": ServiceLevel(weekly, self.warm_up_s).index(),
            "mean_weekly_index": weekly.mean_weekly_index,
            "keys": float(run.evaluation.station_keys.sum()),
            "transfers": len(run.schedule),
            "binding_station": Counter(run.evaluation.binding_stations).most_common(1)[0][0],
            "bound": run.bound,
            "gain": run.objective - base,
        }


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
