"""The files and the report of a replay."""

from functools import partial
from os import PathLike

from ...common.output import rows_text
from ...common.times import DAY_S, format_time
from ...formulation.files.folder import Output
from ...formulation.files.schedule_file import schedule_text
from ...formulation.service_level import DEFAULT_LEVEL
from ...reports import TIME_AXIS, Axis, Figure, Page, Section, Series, Table, colours_of, percent, show
from ...reports.answer import answer, at_least
from ...reports.colours import BLUE, GREY, INK, ORANGE
from ...reports.diagnosis import explain_objective, list_names
from ...reports.network import INDEX_AXIS, index_series, store_colours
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
        Output(folder, "replay", replay.inputs, report).write(files, partial(page, replay))


def page(replay: Replay) -> Page:
    instance, headlines = replay.instance, dict[str, object]()
    for (name, run), row in zip(replay.runs.items(), replay.rows(), strict=True):
        if run.histories:
            headlines[f"Demand met by {name}"] = _share(row["share_of_demand"])
        elif name == "foresight" or row["share_of_foresight"] is None:
            headlines[f"Objective of {name}"] = run.objective
        else:
            headlines[f"Gain of {name}, against foresight's"] = percent(row["share_of_foresight"])
        if name == "foresight":
            headlines["Gap of foresight"] = percent(row["gap"])
    return Page(
        f"Replay of {instance.name}",
        [_section(replay)],
        question="What does it cost to plan each night on a forecast, without knowing the weather?",
        answer=lead(replay),
        subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)}",
        headlines=headlines,
        notes=replay_notes(replay),
        stations=colours_of(instance.station_names) | store_colours(instance),
    )


def lead(replay: Replay) -> list[str]:
    """The best policy that an operator can follow, and then what foresight proves."""
    instance, rows = replay.instance, {row["policy"]: row for row in replay.rows()}
    foresight, sentences = rows.pop("foresight", None), []
    if best := max(rows.values(), key=lambda row: row.get("share_of_demand", row["gain"]), default=None):
        name, run = best["policy"], replay.runs[best["policy"]]
        found = f"reaches an objective of {show(run.objective)}"
        if run.histories:
            worst = max(run.histories, key=lambda own: own.dry_s)
            found = f"meets {_share(best['share_of_demand'])} of a demand of {show(replay.keys_per_day)}"
            found += " keys a day"
            found += f"; {worst.store.name} is dry the longest, for {worst.dry_s / DAY_S:,.1f} days" * bool(
                worst.dry_s
            )
        elif best["share_of_foresight"] is not None:
            found = f"reaches {percent(best['share_of_foresight'])} of the gain of foresight"
        sentences.append(f"The best policy on forecasts, {name}, {found}.")
        if not any(row["gain"] for row in rows.values()) and not run.histories:
            starved = (run.evaluation.deliveries.sum(axis=0) == 0) & (instance.weights > 0)
            cause = (
                f"{name} gets no key to {list_names(instance, starved)}"
                if starved.any()
                else "none raises the lowest stock"
            )
            sentences[0] = (
                f"No policy on forecasts gains anything: the index follows the worst off, and {cause}."
            )
    if foresight:
        found = answer(instance, foresight["objective"], foresight["bound"])
        basis = "With foresight" + ", and each period's draw taken at its end" * (
            instance.objective != "index"
        )
        sentences.append(f"{basis}, a schedule {found[0].lower()}{found[1:]}")
    return sentences or ["No policy had finished."]


def _share(share: float) -> str:
    """Rounded down, so that 100% means that no key was missed."""
    return f"{at_least(100 * share)}%"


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
    keys = zip(instance.station_names, *(run.evaluation.station_keys.tolist() for run in runs), strict=True)
    text = f"Each policy is scored on the weather that happened. {_MEANINGS}"
    stations = Table(("Station", *replay.runs), list(keys), "Keys received.")
    return Section(
        "Planning on forecasts", [text, policy_table(replay), *dry_table(replay), _figure(replay), stations]
    )


def _figure(replay: Replay) -> Figure:
    instance, runs = replay.instance, list(enumerate(replay.runs.values()))
    if instance.objective == "index" or not replay.keys_per_day:
        index = [
            index_series(instance, r.policy, r.evaluation.traffic_index, _COLOURS[r.policy], k)
            for k, r in runs
        ]
        return Figure("policy-index", "Traffic index under each policy", TIME_AXIS, INDEX_AXIS, index)
    days = [
        Series(
            r.policy,
            [own.dry_s / DAY_S for own in r.histories],
            instance.store_names,
            "points",
            _COLOURS[r.policy],
            pattern=k,
        )
        for k, r in runs
    ]
    return Figure("dry-days", "Days that each store was dry", Axis("Days"), Axis("Store"), days)


def dry_table(replay: Replay) -> list[Table]:
    columns = ([own.dry_s / DAY_S for own in run.histories] for run in replay.runs.values())
    rows = list(zip(replay.instance.store_names, *columns, strict=False))
    return [Table(("Days dry", *replay.runs), rows, "Counted in real time, as by a ledger.")] * bool(rows)


def policy_table(replay: Replay) -> Table:
    columns = {
        "objective": "Objective",
        "bound": "Bound",
        "gap": "Gap",
        "share_of_foresight": "Of foresight's gain",
    }
    rows = replay.rows()
    for row in rows:
        row.update({key: percent(row[key]) for key in ("gap", "share_of_foresight")})
    caption = "Foresight's bound holds for the objective of every policy."
    if is_index := replay.instance.objective == "index":
        columns = {"binding_station": "Binds most", **columns}
        columns |= {
            "service_level_index": f"Index at {DEFAULT_LEVEL:.0%}",
            "mean_weekly_index": "Mean weekly index",
        }
        warm_up = f"a warm-up of {replay.warm_up_s / DAY_S:g} days" if replay.warm_up_s else "no warm-up"
        caption += f" The service level has {warm_up}."
    if replay.keys_per_day:
        columns |= {"share_of_demand": "Demand met", "missed_keys": "Keys missed"}
        rows = [row | {"share_of_demand": _share(row["share_of_demand"])} for row in rows]
        caption += (
            " The demand met is counted in real time, while an objective settles each period at its end."
        )
    columns = {"policy": "Policy", **columns, "keys": "Keys"}
    return Table([*columns.values()], [[row[key] for key in columns] for row in rows], caption, 1 + is_index)
