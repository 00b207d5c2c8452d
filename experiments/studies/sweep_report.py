"""The report of a sweep."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from os import PathLike
from statistics import fmean

from ...common.output import csv_text, rows_text, write_file
from ...environment.caveats import NOTHING_ON_OFFER, RELAYING
from ...environment.weather.synthetic import ENGLISH_CLIMATE
from ...formulation.files.folder import Output
from ...formulation.result import Scalar
from ...reports import Axis, Figure, Heatmap, Section, Series, Table, colours_of, percent, render_page, show
from ...reports.colours import BLUE, ORANGE, PALE
from ...reports.figure import Style
from .candidates import NOBODY
from .designs import ADDED, DRAW, LEFT_OUT
from .increments_report import demand_headline, increment_sections
from .rolling import SolveSummary
from .study_report import WEEKLY_INDEX, caveats, gap_headlines, level_name, mean_received
from .sweep import Sweep

BOUND_ONLY = (
    "Bound only: each design is the relaxation of its whole span, in which stations may share a pass. "
    "No schedule was made, and the indices are estimates for ranking designs."
)

_CHOICES = {LEFT_OUT: "station to leave out", ADDED: "station to add"}
_SAMPLES = {"weather.seed": "weather seeds", DRAW: "draws of the weights"}
"""Nobody chooses these, so they have a spread and no best."""
_HEADERS = {LEFT_OUT: "Left out", ADDED: "Added", DRAW: "Draw"}
_FLEET_KEYS = {
    "satellites.count": "number of satellites",
    "satellites.planes": "number of planes",
    "satellites.spacing_deg": "spacing in a plane (°)",
    "satellites.plane_spacing_deg": "angle between planes (°)",
}
_MOST_LINES = 12
_MOST_RIVALS = 5
_UNITS = {"deg": "°", "km": "km", "m": "m", "s": "s", "h": "h", "db": "dB", "hz": "Hz", "urad": "µrad"}


def write(sweep: Sweep, folder: str | PathLike[str], report: bool) -> None:
    Output(folder, "sweep", sweep.inputs, report).write(sweep_files(sweep), partial(_page, sweep))


def sweep_files(sweep: Sweep) -> dict[str, str]:
    header = ("value", "station", "weight", "mean_weekly_keys", "service_level_keys", "mean_received_keys")
    stations = [
        (row.value, name, weight, weight * row.mean_weekly_index, weight * row.service_level_index, keys)
        for row in sweep.rows
        for (name, weight), keys in zip(row.weights.items(), mean_received(row.solved.weekly), strict=True)
    ]
    solves = [{"value": row.value, **solve.row()} for row in sweep.rows for solve in row.solved.solves]
    increments = [increment.row() for increment in sweep.increments]
    return {
        "sweep.csv": rows_text(sweep.rows()),
        "stations.csv": csv_text(header, stations),
        "solves.csv": rows_text(solves),
        **({"increments.csv": rows_text(increments)} if increments else {}),
    }


def write_sweep_report(sweep: Sweep, path: str | PathLike[str]) -> None:
    """Write the HTML page of a sweep."""
    write_file(path, _page(sweep), sweep.inputs)


def _page(sweep: Sweep) -> str:
    at_level = f"Index at {level_name(sweep.level)} service"
    figures = [
        _figure(sweep, "mean_weekly_index", "Mean weekly index"),
        _figure(sweep, "service_level_index", at_level),
    ]
    sections = [*increment_sections(sweep), Section("Designs", [*figures, designs_table(sweep)])]
    if DRAW in sweep.keys:
        sections.append(Section("Weights", [_weights_figure(sweep)]))
    if not sweep.bound_only:
        sections.append(Section("Solves", [sweep.method.summary(), *gap_figures(sweep.solves)]))
    winner, index = _ranking(sweep)
    return render_page(
        f"Sweep of {sweep.scenario.name}",
        sections,
        subtitle=f"{', '.join(_axis(key).title for key in sweep.keys)} · "
        f"{len(sweep.rows)} designs · {len(sweep.solves)} solves",
        headlines={
            **demand_headline(sweep),
            **winner,
            **index,
            **({} if sweep.bound_only else gap_headlines(sweep.solves)),
        },
        notes=sweep_notes(sweep),
        stations=colours_of([site.name for site in sweep.scenario.sites])
        if {DRAW, LEFT_OUT} & {*sweep.keys}
        else None,
    )


def _ranking(sweep: Sweep) -> tuple[dict[str, str], dict[str, object]]:
    """The best of the values that can be chosen, by the mean over any samples; and its mean weekly index."""
    chosen = [key for key in sweep.keys if key not in _SAMPLES]
    groups: dict[tuple[Scalar, ...], list[float]] = defaultdict(list)
    for row in sweep.rows:
        groups[tuple(row.values.get(key) for key in chosen)].append(row.mean_weekly_index)
    best = max(
        groups, key=lambda own: ((ADDED, NOBODY) not in zip(chosen, own, strict=True), fmean(groups[own]))
    )
    title = f"Best {' / '.join((_CHOICES | _FLEET_KEYS).get(key, key) for key in chosen)}"
    winner, indices = {title: " / ".join(map(str, best))} if chosen else {}, groups[best]
    label = "Its mean weekly index" if chosen else "Mean weekly index"
    if not (samples := " and ".join(_SAMPLES[key] for key in sweep.keys if key in _SAMPLES)):
        return winner, {label: indices[0]}
    spread = f"{show(min(indices))} to {show(max(indices))}, mean {show(fmean(indices))}"
    return winner, {f"{label} over {len(indices)} {samples}": spread}


def ranking_lines(sweep: Sweep) -> list[str]:
    winner, index = _ranking(sweep)
    lines = [f"{title}, by the mean weekly index: {value}" for title, value in winner.items()]
    return lines + [f"{label}: {show(value)}" for label, value in index.items()]


def _rivals_note(sweep: Sweep) -> list[str]:
    """The designs that a better solve might put first, or that tie with the best."""
    best = sweep.best
    rivals = [
        str(row.value)
        for row in sweep.rows
        if row is not best
        and row.values.get(ADDED) != NOBODY
        and row.mean_weekly_index * (1 + max(row.gaps.mean_gap or 0, 1e-9)) >= best.mean_weekly_index
    ]
    if not rivals or _SAMPLES.keys() & sweep.keys:
        return []
    names = "; ".join(rivals[:_MOST_RIVALS])
    more = f"; and {len(rivals) - _MOST_RIVALS:,} more" * (len(rivals) > _MOST_RIVALS)
    return [f"The best is not clear. These tie with it, or trail it by less than their gap: {names}{more}."]


def designs_table(sweep: Sweep) -> Table:
    demand, titles = sweep.demand, ("Mean gap", "Worst gap", "Mean root gap", "Worst root gap")
    gaps = titles[: 0 if sweep.bound_only else 2 if demand else 4]  # A verdict needs the room.
    return Table(
        (
            *(_HEADERS.get(key, key) for key in sweep.keys),
            "Mean weekly index",
            f"At {level_name(sweep.level)}",
            *(("Its bound", "Demand") if demand else ()),
            *gaps,
        ),
        [
            (
                *map(str, row.values.values()),
                row.mean_weekly_index,
                row.service_level_index,
                *((row.service_level_bound, row.verdict(demand)) if demand else ()),
                *map(percent, row.gaps[: len(gaps)]),
            )
            for row in sweep.rows
        ],
        text_columns=len(sweep.keys),
    )


def sweep_notes(sweep: Sweep) -> list[str]:
    solves = [] if sweep.bound_only else sweep.solves
    notes = _common_notes(sweep)
    notes += _own_notes(sweep, notes) + caveats(solves, sweep.rows[0].service.warm_up_s, sweep.interrupted)
    notes += _rivals_note(sweep)
    notes += [f"The ranking may mislead. {doubt}." for doubt in sweep.doubts]
    if empty := [row for row in sweep.rows if row.service_level_index == 0 < row.mean_weekly_index]:
        notes.append(
            f"In {len(empty)} of the designs the index at {level_name(sweep.level)} is 0, as a station has "
            "no keys yet when the first weeks end. --warm-up gives the figure that they sustain later."
        )
    if (demand := sweep.demand) and (
        short := sum(row.verdict(demand) == "met" and row.mean_weekly_index < demand for row in sweep.rows)
    ):
        notes.append(
            f"{short} of the designs that meet the demand receive less than it in a mean week, so they would "
            "not keep it up. They rely on the warm-up's stock, or on the weeks that may fail."
        )
    if sweep.bound_only:
        notes.append(BOUND_ONLY)
        if cut := sum(solve.status != "converged" for solve in sweep.solves):
            notes.append(f"{cut} relaxations were cut short by the time limit, so their indices are too low.")
    return notes + [f"{label} failed: {reason}" for label, reason in sweep.failures.items()]


def gap_figures(solves: Sequence[SolveSummary]) -> list[Figure]:
    """None if no solve has a gap."""
    series = []
    for name, field, colour, pattern in (
        ("At the root", "root_gap", ORANGE, 1),
        ("At the end", "gap", BLUE, 0),
    ):
        gaps = sorted(100 * gap for solve in solves if (gap := getattr(solve, field)) is not None)
        if gaps:
            shares = [100 * k / len(solves) for k in range(len(gaps) + 1)]
            series.append(Series(name, [gaps[0], *gaps], shares, "step", colour, pattern=pattern))
    axes = Axis("Gap (% of the window's gain)"), Axis("Solves within the gap (%)")
    caption = "The share of the solves whose gap is at most this. The root is before any branching or fixing."
    return [Figure("gaps", "Proven gaps", *axes, series, caption)] if series else []


def _common_notes(sweep: Sweep) -> list[str]:
    """Notes of all designs. Where the weather is varied, a few of its labels stand for the rest."""
    every = [row.solved.notes for row in sweep.rows]
    common = [note for note in every[0] if all(note in own for own in every)]
    weathers = list(dict.fromkeys(own[0] for own in every if own[0] not in common))
    return common + weathers[:3] + [f"… and {len(weathers) - 3} more weathers."] * (len(weathers) > 3)


def _own_notes(sweep: Sweep, common: Sequence[str]) -> list[str]:
    """Of the notes that only some designs have, those without which their figures would mislead."""
    own = [(row, note) for row in sweep.rows for note in row.solved.notes if note not in common]
    empty = [f"Design {row.value}: {note}" for row, note in own if note.startswith(NOTHING_ON_OFFER)]
    notes = empty[:3] + [f"… and {len(empty) - 3} more such notes."] * (len(empty) > 3)
    if any(RELAYING in note for _, note in own):
        notes.insert(0, f"Stock is summed over a design's satellites, {RELAYING}")
    return notes + list(dict.fromkeys(note for _, note in own if note == ENGLISH_CLIMATE))


def _axis(key: str) -> Axis:
    unit = _UNITS.get(key.rpartition("_")[2])
    named = {DRAW: "Draw of the weights (0 keeps them)", LEFT_OUT: "Station left out", ADDED: "Station added"}
    named |= {fleet_key: words.capitalize() for fleet_key, words in _FLEET_KEYS.items()}
    return Axis(named.get(key, f"{key} ({unit})" if unit else key))


def _figure(sweep: Sweep, measure: str, title: str) -> Figure | Heatmap:
    """The key with the most values goes along x, and each combination of the others makes a series."""
    along = max(sweep.keys, key=lambda key: len({row.values[key] for row in sweep.rows}))
    others = [key for key in sweep.keys if key != along]
    numeric = all(type(row.values[along]) in (int, float) for row in sweep.rows)

    def place(value: Scalar) -> float | str:
        return value if numeric and isinstance(value, int | float) else str(value)

    groups: dict[str, dict[float | str, float]] = defaultdict(dict)
    for row in sorted(sweep.rows, key=lambda row: place(row.values[along]) if numeric else 0):
        name = ", ".join(f"{key} = {row.values[key]}" for key in others)
        groups[name][place(row.values[along])] = getattr(row, measure)
    if len(groups) > _MOST_LINES:
        columns = list(dict.fromkeys(x for points in groups.values() for x in points))
        values = [[points.get(x) for x in columns] for points in groups.values()]
        axes = _axis(along), Axis("Other values"), WEEKLY_INDEX
        return Heatmap(measure, title, *axes, columns, list(groups), values)
    if along in (LEFT_OUT, ADDED) and not others:
        colours = colours_of([site.name for site in sweep.scenario.sites])
        if along == ADDED:  # Only the network as it is stays pale.
            colours = {str(x): BLUE for x in groups[""] if x != NOBODY}
        bars = [Series("", [y], [x], "bars", colours.get(str(x), PALE)) for x, y in groups[""].items()]
        caption = "The other stations keep their weights, so a higher index is more keys for each of them."
        return Figure(measure, title, WEEKLY_INDEX, _axis(along), bars, caption, stacked=True)
    ordered = numeric and along not in _SAMPLES
    style: Style = "marked" if ordered else "points" if numeric else "bars"
    patterned = numeric and len(groups) > 1  # Designs often tie, and a paper may have no colour.
    series = [
        Series(name, list(points), list(points.values()), style, pattern=k if patterned else None)
        for k, (name, points) in enumerate(groups.items())
    ]
    return Figure(measure, title, _axis(along), WEEKLY_INDEX, series)


def _weights_figure(sweep: Sweep) -> Figure:
    points: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in sweep.rows:
        for name, weight in row.weights.items():
            points[name].append((weight, weight * row.service_level_index))
    colours = colours_of([site.name for site in sweep.scenario.sites])
    series = [
        Series(name, [x for x, _ in own], [y for _, y in own], "points", colours.get(name))
        for name, own in points.items()
    ]
    title = f"Each station's draw at {level_name(sweep.level)} service, by its perturbed weight"
    return Figure("weights", title, Axis("Weight"), Axis("Keys per week"), series)
