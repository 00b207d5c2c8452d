"""The report of a sweep."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike

from ...common.output import csv_text, rows_text, write_file
from ...environment.caveats import NOTHING_ON_OFFER, RELAYING, states_demand
from ...environment.weather.synthetic import ENGLISH_CLIMATE
from ...formulation.files.folder import Output
from ...formulation.result import Scalar
from ...reports import Axis, Figure, Heatmap, Page, Section, Series, Table, colours_of, percent
from ...reports.answer import at_least, at_most
from ...reports.colours import BLUE, INK, ORANGE, PALE
from ...reports.demand import ASSUMED
from ...reports.figure import Style
from .assumptions import assumptions, other_notes
from .candidates import NOBODY
from .daily import consumes, supply_title
from .designs import ADDED, DRAW, LEFT_OUT
from .increments_report import demand_headline, increment_sections
from .risk_report import share_name
from .rolling import SolveSummary
from .study_report import WEEKLY_INDEX, caveats, gap_headlines, level_name, mean_received
from .sweep import Sweep
from .sweep_answer import SAMPLES, lead, ranking, sweep_question
from .sweep_row import SweepRow
from .words import describe, title_of

BOUND_ONLY = (
    "Bound only: each design is the relaxation of its whole span, in which stations may share a pass. "
    "No schedule was made, and the figures are estimates for ranking designs."
)

_HEADERS = {LEFT_OUT: "Left out", ADDED: "Added", DRAW: "Draw"}
_AXES = {DRAW: "Draw of the weights (0 keeps them)", LEFT_OUT: "Station left out", ADDED: "Station added"}
_MOST_LINES = 12
_MOST_RIVALS = 5
_MOST_SPREADS = 60


def write(sweep: Sweep, folder: str | PathLike[str], report: bool) -> None:
    Output(folder, "sweep", sweep.inputs, report).write(sweep_files(sweep), partial(page, sweep))


def sweep_files(sweep: Sweep) -> dict[str, str]:
    header = ("value", "station", "weight", "mean_weekly_keys", "service_level_keys", "mean_received_keys")
    stations = [
        (row.value, name, weight, weight * row.mean_weekly_index, weight * row.service_level_index, keys)
        for row in sweep.rows
        for (name, weight), keys in zip(row.weights.items(), mean_received(row.solved.weekly), strict=True)
    ]
    solves = [{"value": row.value, **solve.row()} for row in sweep.rows for solve in row.solved.solves]
    years = [{"value": row.value, **year} for row in sweep.rows if row.by_year for year in row.years.rows()]
    increments = [increment.row() for increment in sweep.increments]
    return {
        "sweep.csv": rows_text(sweep.rows()),
        "stations.csv": csv_text(header, stations),
        "solves.csv": rows_text(solves),
        **({"increments.csv": rows_text(increments)} if increments else {}),
        **({"years.csv": rows_text(years)} if years else {}),
    }


def write_sweep_report(sweep: Sweep, path: str | PathLike[str]) -> None:
    """Write the HTML page of a sweep."""
    write_file(path, str(sweep._call("page")), sweep.inputs)


def page(sweep: Sweep) -> Page:
    first = sweep.rows[0]
    daily = Axis(supply_title(first.frame))
    figures = [
        _figure(sweep, "keys_per_day", "Keys a day of each design", daily, lambda row: row.keys_per_day)
    ]
    if not consumes(first.frame):
        at_level = f"Index at {level_name(sweep.level)} service"
        figures = [
            _figure(sweep, "mean_weekly_index", "Mean weekly index", WEEKLY_INDEX, lambda row: row.merit),
            _figure(sweep, "service_level_index", at_level, WEEKLY_INDEX, lambda row: row.mean_service_index),
        ]
    sections = [*increment_sections(sweep), Section("Designs", [*figures, designs_table(sweep)])]
    if first.by_year and len(sweep.rows) <= _MOST_SPREADS:
        sections.append(Section("Weather as risk", [_years_figure(sweep, daily)]))
    if DRAW in sweep.keys and not consumes(first.frame):
        sections.append(Section("Weights", [_weights_figure(sweep)]))
    if not sweep.bound_only:
        sections.append(Section("Solves", [sweep.method.summary(first.frame), *gap_figures(sweep.solves)]))
    sections.append(
        assumptions(((row.frame, row.scenario) for row in sweep.rows), first.years if first.by_year else None)
    )
    winner, index = ranking(sweep)
    return Page(
        f"Sweep of {sweep.scenario.name}",
        sections,
        subtitle=f"{', '.join(_axis(key).title for key in sweep.keys)} · "
        f"{len(sweep.rows)} designs · {len(sweep.solves)} solves",
        question=sweep_question(sweep),
        answer=lead(sweep),
        headlines={
            **demand_headline(sweep),
            **winner,
            **index,
            **({} if sweep.bound_only else gap_headlines(sweep.solves)),
        },
        notes=other_notes(sweep_notes(sweep)),
        stations=colours_of([site.name for site in sweep.scenario.sites])
        if {DRAW, LEFT_OUT} & {*sweep.keys}
        else {},
    )


def _could_reach(row: SweepRow) -> float:
    """Its merit, were its gap closed."""
    if row.years.mean_bound and row.keys_per_day:
        return row.merit * row.years.mean_bound / row.keys_per_day * (1 + 1e-9)
    return row.merit * (1 + max(row.gaps.mean_gap or 0, 1e-9))


def _rivals_note(sweep: Sweep) -> list[str]:
    """The designs that a better solve might put first, or that tie with the best."""
    best = sweep.best
    rivals = [
        str(row.value)
        for row in sweep.rows
        if row is not best and sweep.standing(row) >= sweep.standing(best) and _could_reach(row) >= best.merit
    ]
    if not rivals or SAMPLES.keys() & sweep.keys:
        return []
    names = "; ".join(rivals[:_MOST_RIVALS])
    more = f"; and {len(rivals) - _MOST_RIVALS:,} more" * (len(rivals) > _MOST_RIVALS)
    return [f"The best is not clear. These tie with it, or trail it by less than their gap: {names}{more}."]


def designs_table(sweep: Sweep) -> Table:
    first, columns = sweep.rows[0], _columns(sweep)
    caption = ""
    if first.by_year:
        caption = "The figures are means over the years. Gaps and stores are those of the first."
    return Table(
        (*(_HEADERS.get(key) or title_of(key) for key in sweep.keys), *columns),
        [(*map(str, row.values.values()), *(cell(row) for cell in columns.values())) for row in sweep.rows],
        caption,
        text_columns=len(sweep.keys),
    )


def _columns(sweep: Sweep) -> dict[str, Callable[[SweepRow], object]]:
    first, solved = sweep.rows[0], not sweep.bound_only
    daily, years, level = consumes(first.frame), bool(first.by_year), level_name(sweep.level)
    multiple = first.frame.objective == "draw" and states_demand(first.frame) and solved
    columns: list[tuple[bool, str, Callable[[SweepRow], object]]] = [
        (solved or not daily, "Keys a day", lambda row: at_least(row.keys_per_day)),
        (daily, "Bound", lambda row: row.years.mean_bound and at_most(row.years.mean_bound)),
        (multiple, "× demand", lambda row: at_least(row.merit, 3)),
        (years, "Worst year", lambda row: at_least(min(row.years.values))),
        (years, "Best year", lambda row: at_least(max(row.years.values))),
        (years, f"{share_name(first.years)} reach", lambda row: at_least(row.years.reached)),
        (not daily, "Mean weekly index", lambda row: row.merit),
        (not daily, f"At {level}", lambda row: row.mean_service_index),
        (sweep.has_verdicts and not (daily or years), "Its bound", lambda row: row.service_level_bound),
        (sweep.has_verdicts, "Demand", lambda row: row.verdict(sweep.demand)),
        (daily and solved, "Weakest store", lambda row: row.binding_station),
        (daily and solved, "Gap", lambda row: percent(row.gaps.mean_gap)),
        (not daily and solved, "Mean gap", lambda row: percent(row.gaps.mean_gap)),
        (not daily and solved, "Worst gap", lambda row: percent(row.gaps.worst_gap)),
    ]
    return {title: cell for shown, title, cell in columns if shown}


def sweep_notes(sweep: Sweep) -> list[str]:
    solves = [] if sweep.bound_only else sweep.solves
    notes = _common_notes(sweep)
    notes += _own_notes(sweep, notes) + caveats(solves, sweep.rows[0].service.warm_up_s, sweep.interrupted)
    notes += _rivals_note(sweep)
    notes += [f"The ranking may mislead. {doubt}." for doubt in sweep.doubts]
    notes += [ASSUMED] if consumes(sweep.rows[0].frame) else _index_notes(sweep)
    if sweep.bound_only:
        notes.append(BOUND_ONLY)
        if cut := sum(solve.status != "converged" for solve in sweep.solves):
            fault = "bounds are too high" if consumes(sweep.rows[0].frame) else "indices are too low"
            notes.append(f"{cut} relaxations were cut short by the time limit, so their {fault}.")
    return notes + [f"{label} failed: {reason}" for label, reason in sweep.failures.items()]


def _index_notes(sweep: Sweep) -> list[str]:
    notes = []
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
    return notes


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
    return Axis(_AXES.get(key) or title_of(key))


def _figure(
    sweep: Sweep, measure: str, title: str, unit: Axis, value_of: Callable[[SweepRow], float]
) -> Figure | Heatmap:
    """The key with the most values goes along x, and each combination of the others makes a series."""
    along = max(sweep.keys, key=lambda key: len({row.values[key] for row in sweep.rows}))
    others = [key for key in sweep.keys if key != along]
    numeric = all(type(row.values[along]) in (int, float) for row in sweep.rows)

    def place(value: Scalar) -> float | str:
        return value if numeric and isinstance(value, int | float) else str(value)

    groups: dict[str, dict[float | str, float]] = defaultdict(dict)
    for row in sorted(sweep.rows, key=lambda row: place(row.values[along]) if numeric else 0):
        name = describe({key: row.values[key] for key in others})
        groups[name][place(row.values[along])] = value_of(row)
    if len(groups) > _MOST_LINES:
        columns = list(dict.fromkeys(x for points in groups.values() for x in points))
        values = [[points.get(x) for x in columns] for points in groups.values()]
        axes = _axis(along), Axis("Other values"), unit
        return Heatmap(measure, title, *axes, columns, list(groups), values)
    if along in (LEFT_OUT, ADDED) and not others:
        colours = colours_of([site.name for site in sweep.scenario.sites])
        if along == ADDED:  # Only the network as it is stays pale.
            colours = {str(x): BLUE for x in groups[""] if x != NOBODY}
        bars = [Series("", [y], [x], "bars", colours.get(str(x), PALE)) for x, y in groups[""].items()]
        caption = "The other stations keep their weights, so a higher index is more keys for each of them."
        caption *= unit is WEEKLY_INDEX
        return Figure(measure, title, unit, _axis(along), bars, caption, stacked=True)
    ordered = numeric and along not in SAMPLES
    style: Style = "marked" if ordered else "points" if numeric else "bars"
    patterned = numeric and len(groups) > 1  # Designs often tie, and a paper may have no colour.
    series = [
        Series(name, list(points), list(points.values()), style, pattern=k if patterned else None)
        for k, (name, points) in enumerate(groups.items())
    ]
    return Figure(measure, title, _axis(along), unit, series)


def _years_figure(sweep: Sweep, unit: Axis) -> Figure:
    names, years = [str(row.value) for row in sweep.rows], [row.years for row in sweep.rows]
    each = [
        (value, name, year)
        for name, own in zip(names, years, strict=True)
        for year, value in zip(own.names, own.values, strict=True)
    ]
    values, rows, labels = zip(*each, strict=True)
    series = [
        Series(
            "",
            [min(own.values) for own in years],
            names,
            "spans",
            PALE,
            end=[max(own.values) for own in years],
        ),
        Series("One year", values, rows, "points", INK, labels=labels),
        Series(
            f"{share_name(years[0])} of the years reach",
            [own.reached for own in years],
            names,
            "points",
            ORANGE,
        ),
    ]
    along = Axis(" / ".join(_axis(key).title for key in sweep.keys))
    return Figure("weather-years", "Each design under each year of weather", unit, along, series)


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
