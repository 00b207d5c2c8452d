"""Figures of what a schedule does for each station, which several reports show."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.times import DAY_S, WEEK_S, mondays_between
from ..formulation.instance import Instance
from ..formulation.real_time import History
from ..formulation.schedule import Schedule
from ..formulation.supply.grid import Grid
from ..formulation.tables import stock_steps
from .colours import PALE, colours_of
from .diagnosis import most_keys, store_word
from .figure import TIME_AXIS, Axis, Figure, Heatmap, Series, Style
from .page import Table, percent

MOST_STACKED = 12
"""With more stations than this, rows of a heat map are easier to read than colours."""

INDEX_AXIS = Axis("Traffic index (keys per unit weight)")
_VIEW_MARGIN_S = 60
_MOST_MARKED = 120
"""Beyond so many times, marks would run together."""


def store_colours(instance: Instance) -> dict[str, str]:
    """A store has the colour of its first station."""
    colours = list(colours_of(instance.station_names).values())
    firsts = np.unique(instance.store_of, return_index=True)[1]
    return {name: colours[n] for name, n in zip(instance.store_names, firsts.tolist(), strict=True)}


def store_series(instance: Instance, times_s: Ints, values: Floats) -> list[Series]:
    """A line for each store, from an array of times × stores. The marks show that only they are known."""
    colours = store_colours(instance)
    style: Style = "marked" if len(times_s) <= _MOST_MARKED else "line"
    return [Series(name, times_s, values[:, n], style, colours[name]) for n, name in enumerate(colours)]


def index_series(
    instance: Instance, name: str, traffic_index: Floats, colour: str, pattern: int | None = None
) -> Series:
    """A line of the traffic index, from the start of the horizon through each checkpoint."""
    times_s = [instance.start_s, *instance.checkpoints_s]
    return Series(name, times_s, [instance.initial_index, *traffic_index], colour=colour, pattern=pattern)


def delivery_figures(grid: Grid, assignment: Ints) -> list[Figure | Heatmap]:
    """Stock, if none is drawn, and keys received: by the week, or by the day for up to three weeks."""
    instance = grid.instance
    start_s, end_s = instance.start_s, instance.end_s
    weekly = end_s - start_s > 3 * WEEK_S
    days_s = range(start_s + DAY_S - start_s % DAY_S, end_s, DAY_S)
    edges_s = np.array([start_s, *(mondays_between(start_s, end_s) if weekly else days_s), end_s])
    slots, stations, keys, _ = grid.deliveries(grid.runs(assignment))
    received = np.zeros((len(edges_s) - 1, grid.num_stations))
    period = np.searchsorted(edges_s[1:], grid.slot_start_s[slots] + instance.slot_s)
    np.add.at(received, (period, stations), keys)
    deliveries = deliveries_figure(instance.station_names, edges_s, received, "week" if weekly else "day")
    if instance.rules & {"draw", "served"}:
        return [deliveries]
    schedule = grid.schedule(assignment)
    steps = stock_steps(instance, schedule, np.array([t.keys for t in schedule], float))
    lines = [
        Series(name, np.append(times_s, end_s), np.append(stock, stock[-1]), "step", colour)
        for (name, colour), (times_s, stock) in zip(store_colours(instance).items(), steps, strict=True)
    ]
    title = f"Stock at each {store_word(instance)}"
    caption = "It rises at the end of each transfer. The reserve is included, and nothing is consumed."
    return [Figure("stock", title, TIME_AXIS, Axis("Keys"), lines, caption), deliveries]


def deliveries_figure(
    names: Sequence[str], edges_s: Ints, keys: Floats, unit: str, colours: dict[str, str] | None = None
) -> Figure | Heatmap:
    """`keys` is periods × stations, and the periods lie between `edges_s`."""
    title, amount = f"Keys received each {unit}", Axis("Keys")
    caption = f"A {unit} that the horizon cuts short is drawn as short as it is." * bool(
        np.ptp(np.diff(edges_s))
    )
    if len(names) > MOST_STACKED:
        axes = TIME_AXIS, Axis("Station"), amount
        return Heatmap("deliveries", title, *axes, edges_s[1:], names, keys.T, caption, start=int(edges_s[0]))
    colours = colours or colours_of(names)
    bars = [
        Series(own, edges_s[:-1], keys[:, n], "bars", colours[own], edges_s[1:])
        for n, own in enumerate(names)
    ]
    return Figure("deliveries", title, TIME_AXIS, amount, bars, caption, stacked=True)


def history_figure(instance: Instance, histories: Sequence[History]) -> Figure:
    """Each store's stock in real time."""
    colours = store_colours(instance).items()
    lines = [
        Series(name, [t for t, _ in own.trace], [keys for _, keys in own.trace], colour=colour)
        for (name, colour), own in zip(colours, histories, strict=True)
    ]
    return Figure("stock", "Stock in each store", TIME_AXIS, Axis("Keys above the reserve"), lines)


def satellite_table(instance: Instance, schedule: Schedule) -> Table:
    rows, total = [], sum(t.keys or 0.0 for t in schedule)
    for name in instance.satellites:
        own = [transfer for transfer in schedule if transfer.satellite == name]
        keys, minutes = sum(t.keys or 0.0 for t in own), sum(t.end_s - t.start_s for t in own) / 60
        rows.append((name, len(own), minutes, keys, percent(keys / total if total else None)))
    header = ("Satellite", "Transfers", "Minutes", "Keys", "Share")
    return Table(header, rows, "What each satellite delivers.")


def timelines(grid: Grid, schedule: Schedule) -> list[Figure]:
    """By station, and with several satellites also by satellite."""
    by_station, satellites = timeline(grid, schedule), grid.instance.satellites
    if len(satellites) < 2:
        return [by_station]
    series = [own for own in _transfer_series(grid.instance, schedule, "satellite") if len(own.x)]
    by_satellite = replace(
        by_station,
        name="satellite-timeline",
        title="Transfers of each satellite",
        y=Axis("Satellite"),
        series=series,
        caption="A transfer has the colour of its station.",
        rows=satellites,
    )
    return [by_station, by_satellite]


def timeline(grid: Grid, schedule: Schedule) -> Figure:
    """Windows and transfers. It opens on the pass with the most transfers."""
    instance = grid.instance
    windows = instance.windows
    series = [
        Series(
            "Window",
            [window.start_s for window in windows],
            [window.station for window in windows],
            "spans",
            PALE,
            [window.start_s + len(window.keys) * instance.slot_s for window in windows],
            [
                f"{most_keys(window, instance):,.1f} keys on offer{_of(window.satellite)}"
                for window in windows
            ],
        )
    ]
    series += _transfer_series(instance, schedule, "station")
    opens_s = grid.slot_start_s[grid.pass_start[:-1]]
    closes_s = grid.slot_start_s[grid.pass_start[1:] - 1] + instance.slot_s
    if "satellites" in grid.instance.rules and len(opens_s):  # Passes that overlap are seen together.
        closes_s = np.maximum.accumulate(closes_s)
        apart = opens_s[1:] > closes_s[:-1]
        opens_s, closes_s = opens_s[np.append(True, apart)], closes_s[np.append(apart, True)]
    stops = list(zip((opens_s - _VIEW_MARGIN_S).tolist(), (closes_s + _VIEW_MARGIN_S).tolist(), strict=True))
    first, last = np.searchsorted([transfer.start_s for transfer in schedule], [opens_s, closes_s])
    view = stops[int(np.argmax(last - first))] if stops else (instance.start_s, instance.end_s)
    return Figure(
        "timeline",
        "Windows and transfers",
        Axis("Time (UTC)", "time", view),
        Axis("Station"),
        series,
        "Grey is a window with keys on offer, and colour a transfer. Point at either for its keys.",
        rows=instance.station_names,
        stops=stops,
    )


def _transfer_series(instance: Instance, schedule: Schedule, row: str) -> Iterator[Series]:
    """Each station's transfers, in the row of their station or their satellite."""
    for name, colour in colours_of(instance.station_names).items():
        own = [transfer for transfer in schedule if transfer.station == name]
        sent = ["" if t.keys is None else f"{t.keys:,.1f} keys sent{_of(t.satellite)}" for t in own]
        rows, ends_s = [getattr(t, row) for t in own], [t.end_s for t in own]
        yield Series(name, [t.start_s for t in own], rows, "spans", colour, ends_s, sent)


def _of(satellite: str | None) -> str:
    return f" from {satellite}" if satellite else ""
