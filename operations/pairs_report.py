"""The tables and the report of keys between pairs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..common.output import write_csv
from ..environment.stations.site import Site
from ..reports import Axis, Figure, Heatmap, Section, Series, Table, colours_of, show, write_page
from ..reports.colours import INK, ORANGE
from .pairs import PairKeys

MOST_LINKS = 200
INFERRED_REMARK = "No table of demand was given, so it is inferred from the weights by a gravity model."

_SHADES = ("#dbe6f1", "#a6c6e4", "#4f93cc", "#123f6b")


def write_pairs(shared: PairKeys, folder: Path, sites: Sequence[Site] = ()) -> None:
    """Write pairs.csv and report.html."""
    write_csv(
        folder / "pairs.csv",
        ("station_a", "station_b", "demand", "keys", "keys_per_demand", "limited_by"),
        ((p.first, p.second, p.demand, p.keys, p.keys / p.demand, p.limited_by) for p in shared.pairs),
    )
    instance = shared.instance
    write_page(
        folder / "report.html",
        f"Keys between pairs for {instance.name}" if instance.name else "Keys between pairs",
        [pairs_section(shared, sites)],
        headlines={
            "End-to-end keys": float(shared.keys.sum() / 2),
            "Least keys per unit of demand": shared.keys_per_demand,
            "First to run out": shared.pairs[0].limited_by,
        },
        notes=instance.notes,
        stations=colours_of(instance.station_names),
    )


def pairs_section(shared: PairKeys, sites: Sequence[Site] = ()) -> Section:
    """With `sites` the network is drawn by its coordinates, and otherwise on a circle."""
    names = shared.instance.station_names
    text = (
        "An end-to-end key costs one key at each end. The pairs are served in proportion to demand "
        "until a station runs out; those that do not need it then go on."
    )
    keys = np.where(shared.demand > 0, shared.keys, np.nan)
    station = Axis("Station")
    matrix = Heatmap(
        "pair-keys", "Keys of each pair", station, station, Axis("Keys"), names, names, keys, wide=False
    )
    rows = [(p.first, p.second, p.limited_by, p.demand, p.keys, p.keys / p.demand) for p in shared.pairs]
    header = ("Station", "Partner", "Limited by", "Demand", "Keys", "Keys per demand")
    caption = f"The {min(len(rows), MOST_LINKS)} worst-served pairs of {len(rows):,}."
    return Section(
        "Keys between pairs",
        [
            f"{text} {INFERRED_REMARK}" if shared.demand_is_inferred else text,
            _network(shared, sites),
            matrix,
            station_table(shared),
            Table(header, rows[:MOST_LINKS], caption, text_columns=3),
        ],
    )


def station_table(shared: PairKeys) -> Table:
    columns = shared.usable_keys, shared.keys.sum(axis=1), shared.left_keys
    rows = list(zip(shared.instance.station_names, *(column.tolist() for column in columns), strict=True))
    return Table(("Station", "Above the reserve", "Spent on pairs", "Left"), rows, "Keys at each station.")


def _network(shared: PairKeys, sites: Sequence[Site]) -> Figure:
    names = shared.instance.station_names
    if sites:
        x = np.array([(site.longitude_deg + 180) % 360 - 180 for site in sites])
        y = np.array([site.latitude_deg for site in sites])
        titles = "Longitude, °E", "Latitude, °N"
    else:
        turn = 2 * np.pi * np.arange(len(names)) / len(names)
        x, y, titles = np.sin(turn), np.cos(turn), ("Schematic x", "Schematic y")
    ends = np.argwhere(np.triu(shared.keys))
    ends = ends[np.argsort(shared.keys[tuple(ends.T)], kind="stable")][-MOST_LINKS:]
    keys = shared.keys[tuple(ends.T)]
    # Each shade spans a factor of four, down from the largest.
    shade = np.clip(len(_SHADES) - 1 - np.floor(np.log2(keys.max(initial=0) / keys) / 2), 0, None)
    series = []
    for k in np.unique(shade).astype(int).tolist():
        own = shade == k
        x_path, y_path = (np.insert(place[ends[own]], 2, np.nan, axis=1).ravel() for place in (x, y))
        name = " to ".join(dict.fromkeys(map(show, keys[own][[0, -1]].tolist())))
        series.append(Series(f"{name} keys", x_path, y_path, colour=_SHADES[k]))
    spent = np.isfinite(shared.exhausted_at)
    for name, own, colour in (("Ran out", spent, ORANGE), ("Has keys left", ~spent, INK)):
        labels = [names[n] for n in np.flatnonzero(own)]
        series.append(Series(name, x[own], y[own], "labelled", colour, labels=labels))
    x_axis, y_axis = (
        Axis(title, limits=(place.min() - margin, place.max() + margin))
        for title, place, margin in zip(titles, (x, y), 0.15 * np.ptp([x, y], axis=1) + 0.01, strict=True)
    )
    caption = f"A darker line carries more keys. At most the {MOST_LINKS} largest are drawn."
    return Figure("pair-network", "The network", x_axis, y_axis, series, caption, wide=False)
