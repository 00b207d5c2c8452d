"""The parts of a sweep's report that say what a further satellite or station changes."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from ...reports import Axis, Figure, Section, Series, Table, show
from ...reports.answer import at_least
from ...reports.colours import BLUE, INK, palette
from ...reports.figure import Values
from .daily import consumes, daily_title, weekly_as_daily
from .designs import ADDED
from .increments import Increment, by_fleet_size, satellite_increments, station_increments
from .risk_report import share_name
from .study_report import level_name
from .sweep import Sweep
from .sweep_row import SweepRow

_MOST_GROUPS = 12
_MOST_INTERVALS = 60
_STEADY = (
    "The steady index is the weekly growth of the index that would give the same objective, in keys per unit "
    "weight. It is the figure that the solver maximises and bounds."
)
_CUSTOMER = (
    "The others must share the passes with a new customer, so it cannot raise what they get. "
    "The best such candidate is the one that lowers it least."
)
_INTERVAL = (
    "The change between the best possible schedules of the two designs is proven to lie in this range."
)


def increment_sections(sweep: Sweep) -> Iterator[Section]:
    unit = [] if consumes(sweep.rows[0].frame) else [_STEADY]
    if groups := by_fleet_size(sweep.rows):
        increments = satellite_increments(sweep.rows)
        figures = [*_fleet_figures(sweep, groups)] if len(groups) <= _MOST_GROUPS else []
        figures += _interval_figure("further-satellite", "What each further satellite buys", increments)
        yield Section("Satellites", [*unit, *figures, *_table(increments)])
    if increments := station_increments(sweep.rows):
        takes = any(own.adds_a_customer for own in increments) and sweep.scenario.objective != "served"
        figures = _interval_figure("candidates", "What each candidate changes", increments)
        yield Section("Candidate stations", [*[_CUSTOMER] * takes, *unit, *figures, *_table(increments)])


def increment_tables(sweep: Sweep) -> list[Table]:
    return _table(satellite_increments(sweep.rows)) + _table(station_increments(sweep.rows))


def demand_headline(sweep: Sweep) -> dict[str, object]:
    """The answer to a demand, if the number of satellites is varied."""
    demand, groups = sweep.demand, by_fleet_size(sweep.rows)
    if not (sweep.has_verdicts and groups):
        return {}
    met = [(row, others) for others, rows in groups.items() for row in rows if row.verdict(demand) == "met"]
    answer = "none"
    if met:  # Of the smallest fleets, the design with the most to spare.
        row, others = min(met, key=lambda pair: (pair[0].satellites, -_spare(pair[0])))
        answer = f"{row.satellites}, with {others}" if others else str(row.satellites)
    return {"Fewest satellites found to meet the demand": answer}


def _spare(row: SweepRow) -> float:
    return row.years.reached if consumes(row.frame) else row.service_level_index


def _asked_per_day(sweep: Sweep, row: SweepRow) -> float:
    return weekly_as_daily(row.frame, 7.0 if sweep.demand is None else sweep.demand)


def demand_words(sweep: Sweep, row: SweepRow) -> str:
    daily = f"{at_least(_asked_per_day(sweep, row))} keys a day"
    draw = f"demand of {daily}"
    if not consumes(row.frame):
        draw = f"weekly draw of {show(sweep.demand)} per unit weight ({daily})"
        draw += f" at {level_name(sweep.level)} service"
    return draw + f" in {share_name(row.years)} of the years" * bool(row.by_year)


def demand_sentences(sweep: Sweep) -> list[str]:
    """For each series of fleet sizes: the smallest that meets the demand, and those that cannot."""
    if not sweep.has_verdicts:
        return []
    demand, sentences = sweep.demand, []
    for others, rows in list(by_fleet_size(sweep.rows).items())[:_MOST_GROUPS]:
        met = next((row.satellites for row in rows if row.verdict(demand) == "met"), None)
        smaller = [row for row in rows if met is None or row.satellites < met]
        draw = demand_words(sweep, rows[0])
        text = f"With {others}, a {draw} " if others else f"A {draw} "
        text += f"is met by {_satellites([met])}." if met else "is met by no schedule that was found."
        for verdict, words in (("out of reach", "No schedule can meet it"), ("undecided", "It is undecided")):
            if counts := [row.satellites for row in smaller if row.verdict(demand) == verdict]:
                text += f" {words} with {_satellites(counts)}."
        sentences.append(text)
    return sentences


def _satellites(counts: Sequence[int]) -> str:
    *first, last = map(str, counts)
    return f"{', '.join(first)}{' or ' * bool(first)}{last} satellite{'s' * (list(counts) != [1])}"


def _fleet_figures(sweep: Sweep, groups: dict[str, list[SweepRow]]) -> Iterator[Figure]:
    caption = "The best figure that any schedule of a fleet can reach lies in the band."
    counts, first = [row.satellites for row in sweep.rows], sweep.rows[0]
    if consumes(first.frame):
        series = _bands(
            groups, lambda row: (None if sweep.bound_only else row.years.reached, row.years.reached_bound)
        )
        if sweep.has_verdicts and len(asked := {_asked_per_day(sweep, row) for row in sweep.rows}) == 1:
            series.append(Series("Demand", [min(counts), max(counts)], [*asked] * 2, "line", INK))
        title = "Keys a day" + f" that {share_name(first.years)} of the years reach," * bool(first.by_year)
        axis = Axis(daily_title(first.frame), limits=_with_zero(s.y for s in series))
        title += " by the number of satellites"
        yield Figure("satellites", title, Axis("Satellites"), axis, series, caption)
        return
    caption += " This is under the first year's weather." * bool(first.by_year)
    if sweep.demand is not None and not sweep.bound_only:
        series = _bands(groups, lambda row: (row.service_level_index, row.service_level_bound))
        series.append(Series("Demand", [min(counts), max(counts)], [sweep.demand] * 2, "line", INK))
        title = f"Weekly draw at {level_name(sweep.level)} service, by the number of satellites"
        axis = Axis("Weekly draw per unit weight (keys)", limits=_with_zero(s.y for s in series))
        yield Figure("demand", title, Axis("Satellites"), axis, series, caption)
    series = _bands(groups, lambda row: (row.steady_index, row.steady_index_bound))
    axis = Axis("Steady index (keys a week)", limits=_with_zero(s.y for s in series))
    yield Figure(
        "satellites", "Steady index by the number of satellites", Axis("Satellites"), axis, series, caption
    )


def _bands(
    groups: dict[str, list[SweepRow]],
    found_and_bound: Callable[[SweepRow], tuple[float | None, float | None]],
) -> list[Series]:
    series = []
    for (others, rows), colour in zip(groups.items(), palette(len(groups)), strict=True):
        x, (found, bound) = [row.satellites for row in rows], zip(*map(found_and_bound, rows), strict=True)
        series += [
            Series("", x, found, "band", colour, end=bound),
            Series(others or "Schedule", x, found, "marked", colour),
            Series(f"Bound, {others}" if others else "Bound", x, bound, "dashed", colour),
        ]
    return [own for own in series if any(y is not None for y in own.y)]


def _with_zero(columns: Iterable[Values]) -> tuple[float, float] | None:
    """Limits that include 0, so that lengths on the axis are in proportion."""
    values = [0.0, *(float(value) for column in columns for value in column if value is not None)]
    low, high = min(values), max(values)
    # An interval often ends at 0 from below, and its point there needs room.
    return (1.05 * low, 1.05 * high or -0.02 * low) if any(values) else None


def _label(increment: Increment) -> str:
    before, after = increment.before, increment.after
    if increment.satellites_added:
        step = f"{before.satellites} to {after.satellites}"
    else:
        name = str(after.values[ADDED])
        store = next(station.store for station in after.frame.stations if station.name == name)
        step = (
            f"{name}, weight {show(after.weights[name])}"
            if increment.adds_a_customer
            else f"{name}, for {store}"
        )
    return f"{step} ({increment.others})" if increment.others else step


def _titles(increments: Sequence[Increment]) -> tuple[str, str]:
    daily = consumes(increments[0].before.frame)
    if increments[0].satellites_added:
        return "Satellites", f"{'Keys a day' if daily else 'Steady index'} gained per satellite"
    return "Station added", f"Change in {'keys a day' if daily else 'the steady index'}"


def _interval_figure(name: str, title: str, increments: Sequence[Increment]) -> list[Figure]:
    closed = [own for own in increments if own.at_least is not None and own.at_most is not None]
    if not 0 < len(closed) <= _MOST_INTERVALS:
        return []
    labels, least, most = list(map(_label, closed)), [i.at_least for i in closed], [i.at_most for i in closed]
    # The points keep an interval in sight where it has no width.
    series = [
        Series("", least, labels, "spans", BLUE, end=most),
        Series("", least + most, labels * 2, "points", INK),
    ]
    step, change = _titles(closed)
    axis = Axis(
        change + " (keys a week)" * (not consumes(closed[0].before.frame)), limits=_with_zero([least, most])
    )
    return [Figure(name, title, axis, Axis(step), series, _INTERVAL)]


def _table(increments: Sequence[Increment]) -> list[Table]:
    if not increments:
        return []
    step, change = _titles(increments)
    rows = [(_label(own), own.at_least, own.at_most) for own in increments]
    return [Table((step, f"{change}: at least", "At most"), rows, _INTERVAL)]
