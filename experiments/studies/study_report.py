"""The report of a study, and the parts of it that other reports share."""

import json
from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike

import numpy as np

from ...common.output import csv_text, rows_text, write_file
from ...common.times import DAY_S, WEEK_S, format_time
from ...common.version import VERSION as PACKAGE_VERSION
from ...formulation.evaluator import evaluate
from ...formulation.files.folder import Output
from ...formulation.files.schedule_file import schedule_text
from ...formulation.instance import Instance
from ...formulation.service_level import ServiceLevel, Weekly
from ...reports import TIME_AXIS, Axis, Figure, Page, Section, Series, Table, percent, show
from ...reports.answer import answer, at_least, at_most, question, span_words
from ...reports.colours import BLUE, GREY, INK, ORANGE
from ...reports.demand import Supply
from ...reports.network import deliveries_figure, satellite_table, store_colours
from .assumptions import assumptions, other_notes
from .daily import consumes, daily_factor, daily_title, supply_title, weekly_as_daily
from .risk_report import risk_section, risk_sentence
from .rolling import Gaps, SolveSummary
from .study import Study

FORMAT = "satqkd-study"
VERSION = 1

ROUND_LEVELS = (0.99, 0.95, 0.9, 0.75, 0.5)
WEEKLY_INDEX = Axis("Weekly index (keys per unit weight)")


def write(study: Study, folder: str | PathLike[str], report: bool) -> None:
    service, weekly = study.service, study.service.weekly
    header = ("service_level", "index", *(f"{name}_keys" for name in weekly.station_names))
    levels = sorted({study.level, *ROUND_LEVELS, *service.curve()[0].tolist()}, reverse=True)
    draws = ((level, service.index(level), *service.weekly_keys(level).values()) for level in levels)
    solves = [{"kind": "rolling", **solve.row()} for solve in study.solves]
    if study.whole is not None:
        whole = SolveSummary.of(weekly.start_s, study.instance.end_s, study.whole)
        solves.append({"kind": "whole", **whole.row()})
    warmed = study.after_warm_up
    summary = {
        "format": FORMAT,
        "version": VERSION,
        "satqkd_version": PACKAGE_VERSION,
        "instance_name": study.instance.name,
        "notes": study.instance.notes,
        "method": study.method.model_dump(),
        "interrupted": study.interrupted,
        "level": study.level,
        "warm_up_s": service.warm_up_s,
        "objective": study.objective,
        "bound": study.bound,
        "service_level_index": study.service_level_index,
        "suggested_warm_up_s": warmed and warmed.warm_up_s,
        "index_after_suggested_warm_up": warmed and warmed.index(study.level),
        "mean_weekly_index": study.mean_weekly_index,
        **Gaps.of(study.solves)._asdict(),
        **dict(zip(("rolling_cost_at_least", "rolling_cost_at_most"), study.rolling_cost, strict=True)),
    }
    files = {
        "study.json": json.dumps(summary, indent=1) + "\n",
        "service_level.csv": csv_text(header, draws),
        "weekly.csv": rows_text(study.rows()),
        "solves.csv": rows_text(solves),
        "schedule.csv": schedule_text(study.schedule),
        **(supply.files() if (supply := supply_of(study)) else {}),
        **({"years.csv": rows_text(study.years.rows())} if study.years else {}),
    }
    Output(folder, "study", study.inputs, report).write(files, partial(page, study))


def write_study_report(study: Study, path: str | PathLike[str]) -> None:
    """Write the HTML page of a study."""
    write_file(path, str(study._call("page")), study.inputs)


def supply_of(study: Study) -> Supply | None:
    instance = study.instance
    return (
        Supply(instance, study.schedule, evaluate(instance, study.schedule)) if consumes(instance) else None
    )


def lead(study: Study) -> list[str]:
    """The answer in keys a day, and then what explains it."""
    instance, risk = study.instance, [risk_sentence(study.years)] if study.years else []
    if supply := supply_of(study):
        found = answer(instance, study.objective, study.bound)
        why = [f"Limited by {supply.limit()[1]}", *supply.verdict(study.bound), supply.in_operation()]
        return [found, *risk, *why]
    found = weekly_words(instance, study.mean_weekly_index, study.service_level_index, study.level)
    return [f"The network {found}, {span_words(instance.start_s, instance.end_s)}.", *risk]


def weekly_words(instance: Instance, mean_index: float, service_index: float, level: float) -> str:
    mean, steady = (at_least(weekly_as_daily(instance, index)) for index in (mean_index, service_index))
    return f"supplies {mean} keys a day on average, and sustains {steady} in {level_name(level)} of the weeks"


def page(study: Study) -> Page:
    instance, weekly, supply = study.instance, study.service.weekly, supply_of(study)
    colours = store_colours(instance)
    edges_s = np.append(weekly.start_s, weekly.ends_s)
    deliveries = deliveries_figure(instance.store_names, edges_s, weekly.received_keys, "week", colours)
    fleet = [satellite_table(instance, study.schedule)] if "satellites" in instance.rules else []
    sections = [
        *([risk_section(study.years, supply_title(instance))] if study.years else []),
        *([supply.section()] if supply else _service_sections(study)),
        Section("Keys", [deliveries, *fleet]),
        Section("Solves", [study.method.summary(instance), solves_table(study.solves)]),
        *_rolling_section(study),
        assumptions([(instance, study.scenario)], study.years),
    ]
    return Page(
        f"Study of {instance.name}" if instance.name else "Study",
        sections,
        subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)} · "
        f"{len(instance.stations)} stations · {len(weekly.ends_s)} weeks",
        question=question(instance.objective) if supply else "What steady draw does this network sustain?",
        answer=lead(study),
        headlines=_headlines(study),
        notes=[
            *([] if supply else start_up_notes(study)),
            *other_notes(instance.notes),
            *caveats(study.solves, study.service.warm_up_s, study.interrupted),
        ],
        stations=colours,
    )


def _headlines(study: Study) -> dict[str, object]:
    if not consumes(study.instance):
        return {
            f"Index at {level_name(study.level)} service": study.service_level_index,
            "Mean weekly index": study.mean_weekly_index,
            **gap_headlines(study.solves),
        }
    factor = daily_factor(study.instance)
    return {
        daily_title(study.instance): at_least(factor * study.objective),
        "Proven bound": None if study.bound is None else at_most(factor * study.bound),
        "Gap": percent(study.solves[0].gap),
    }


def _service_sections(study: Study) -> list[Section]:
    caption = "The largest steady draw that leaves every station its reserve in this share of the weeks."
    curve = Figure("service-level", "Service level", *service_curve(study.service, "", 1), caption)
    levels = sorted({1.0, study.level, *ROUND_LEVELS}, reverse=True)
    return [
        Section("Service level", [curve, draws_table(study, levels)]),
        Section("Weeks that bind", [_sustainable_figure(study), binding_table(study)]),
    ]


def _rolling_section(study: Study) -> list[Section]:
    if study.whole is None:
        return []
    instance, ahead = study.instance, np.subtract(study.whole.traffic_index, study.traffic_index)
    axis = Axis("Lead (keys per unit weight)")
    title = "Index of the whole-span schedule less that of the rolled one"
    series = [Series("Lead", instance.checkpoints_s, ahead, "marked", INK)]
    whole = solves_table([SolveSummary.of(instance.start_s, instance.end_s, study.whole)])
    figure = Figure("rolling-cost", title, TIME_AXIS, axis, series)
    return [Section("What rolling costs", [rolling_cost_sentence(study), figure, whole])]


def mean_received(weekly: Weekly) -> list[float]:
    """Each station's keys a week."""
    return [float(keys) for keys in weekly.received_keys.sum(axis=0) / weekly.weeks_elapsed[-1]]


def draws_table(study: Study, levels: Sequence[float]) -> Table:
    indices, weekly = (*map(study.service.index, levels), study.mean_weekly_index), study.service.weekly
    rows = [
        (s.name, s.weight, *(s.weight * index for index in indices), keys)
        for s, keys in zip(study.instance.all_stores, mean_received(weekly), strict=True)
    ]
    header = (*(f"Draw at {level_name(level)}" for level in levels), "Weight × mean index", "Mean received")
    caption = (
        "Keys a week. A draw is what a station can take while the others take theirs, by weight. "
        "The worst-off station sets it, so the others may receive far more."
    )
    return Table(("Store" if study.instance.stores else "Station", "Weight", *header), rows, caption)


def level_name(level: float) -> str:
    return f"{100 * level:g}%"


def service_curve(service: ServiceLevel, name: str, weight: float) -> tuple[Axis, Axis, list[Series]]:
    levels, index = service.curve()
    # The best week's draw holds for every lower level too.
    levels, index = np.append(levels, 0), np.append(index, index[-1])
    mean = weight * service.weekly.mean_weekly_index
    series = [
        Series(name or "Steady draw", 100 * levels, weight * index, "step", BLUE),
        Series("Mean weekly", [0, 100], [mean, mean], "dashed", GREY),
    ]
    return Axis("Service level (% of weeks)"), Axis("Keys per week") if name else WEEKLY_INDEX, series


def gap_headlines(solves: Sequence[SolveSummary]) -> Mapping[str, str]:
    gaps = Gaps.of(solves)
    if gaps.mean_gap is None:
        return {"Gap": "none proven"}
    return {"Mean gap of the solves": percent(gaps.mean_gap), "Worst gap": percent(gaps.worst_gap)}


def gap_lines(solves: Sequence[SolveSummary]) -> list[str]:
    gaps = Gaps.of(solves)
    pairs = {"Gap": (gaps.mean_gap, gaps.worst_gap), "Root gap": (gaps.mean_root_gap, gaps.worst_root_gap)}
    return [
        f"{name}: " + ("none proven" if mean is None else f"mean {percent(mean)}, worst {percent(worst)}")
        for name, (mean, worst) in pairs.items()
    ]


def caveats(solves: Sequence[SolveSummary], warm_up_s: int, interrupted: bool) -> list[str]:
    """What a reader must know before quoting the figures."""
    notes = ["The run was interrupted, and this is the part that had finished."] * interrupted
    if warm_up_s:
        notes.append(f"Nothing is drawn in a warm-up of {warm_up_s / WEEK_S:.3g} weeks.")
    if missing := Gaps.of(solves).solves_without_gap:
        notes.append(f"{missing} of {len(solves)} solves have no gap, for want of a bound or of any gain.")
    if (rootless := sum(solve.root_gap is None for solve in solves)) > missing:
        notes.append(
            f"{rootless} of {len(solves)} solves had no gap at the root, and are not in its figures."
        )
    return notes


def start_up_notes(study: Study) -> list[str]:
    """Why the index is 0, or is set by the first weeks, and what it is after a warm-up."""
    weekly, warmed, name = study.service.weekly, study.after_warm_up, level_name(study.level)
    empty = int((weekly.traffic_index <= 0).sum())
    notes = []
    if study.service_level_index == 0:
        days = (weekly.ends_s[empty - 1] - weekly.start_s) / DAY_S
        when = f"in the first {days:.4g} days" if days != 1 else "on the first day"
        if empty == 1 and days < 7:
            when = f"in the short first week, which ends on Monday after {days:.3g} of its 7 days"
        station = weekly.binding_stations[empty - 1]
        notes.append(f"The index at {name} is 0 because {station} gets nothing above its reserve {when}.")
    elif warmed is not None:
        notes.append(f"The index at {name} is set by the first weeks, when stocks are still small.")
    if warmed is not None:
        option = f"--warm-up {warmed.warm_up_s // WEEK_S}w"
        notes.append(f"With {option}, in which nothing is drawn, it is {show(warmed.index(study.level))}.")
    return notes


def rolling_cost_sentence(study: Study) -> str:
    least, most = study.rolling_cost
    if study.whole is None or least is None:
        return "The rolled schedule gains nothing, so its cost is no share of anything."
    return (
        f"Solved at once, the span scores {show(study.whole.objective)}, and rolled {show(study.objective)}. "
        f"Rolling costs at least {percent(least)} of the gain"
        + ("." if most is None else f", and by the bound at most {percent(most)}.")
    )


def solves_table(solves: Sequence[SolveSummary]) -> Table:
    rows = []
    for s in solves:
        figures = s.objective - s.base, percent(s.gap), percent(s.root_gap), round(s.seconds, 1)
        rows.append((format_time(s.start_s), format_time(s.end_s), s.status.replace("_", " "), *figures))
    return Table(("From", "To", "Status", "Gain", "Gap", "Root gap", "Seconds"), rows, text_columns=3)


def _sustainable_figure(study: Study) -> Figure:
    service, ends_s = study.service, study.service.weekly.ends_s
    index, binding = service.sustainable_index, service.binding_weeks(study.level)
    series = [
        Series("Each week", ends_s, index, colour=INK),
        Series(
            f"At {level_name(study.level)}", ends_s[[0, -1]], [study.service_level_index] * 2, "dashed", BLUE
        ),
        Series("Weeks that bind", ends_s[binding], index[binding], "points", ORANGE),
    ]
    caption = (
        "The index so far, divided by the weeks of drawing. It is low while stocks are still small and "
        "after a poor season. If the first weeks bind, a warm-up shows what the network sustains later."
    )
    return Figure(
        "sustainable", "Largest draw that each week survives", TIME_AXIS, WEEKLY_INDEX, series, caption
    )


def binding_table(study: Study) -> Table:
    service, weekly = study.service, study.service.weekly
    stations, index = weekly.binding_stations, service.sustainable_index
    rows = [
        (format_time(weekly.ends_s[t]), stations[t], index[t]) for t in service.binding_weeks(study.level)
    ]
    caption = (
        f"The last of these sets the index at {level_name(study.level)}; any above it are allowed to fail."
    )
    return Table(("Week ending", "Worst-off station", "Largest weekly index"), rows, caption, text_columns=2)
