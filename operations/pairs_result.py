"""The keys that each pair of stations gets, and the files that show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Floats
from ..common.output import write_rows
from ..environment.stations.site import Site
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..reports import Axis, Figure, Heatmap, Section, Series, Table, colours_of, show, write_page
from ..reports.colours import INK, ORANGE
from ..reports.diagnosis import list_names
from ..reports.maps import on_a_map, side_by_side
from .output import remove_earlier_output

MOST_LINKS = 200
INFERRED_REMARK = "No table of demand was given, so it is inferred from the weights by a gravity model."

_SHADES = ("#dbe6f1", "#a6c6e4", "#4f93cc", "#123f6b")


@dataclass(frozen=True)
class Pair:
    first: str
    second: str
    demand: float
    keys: float
    limited_by: str
    """The end whose stock ran out."""
    own_keys: float | None = None
    """With several satellites: the keys if each relays only its own."""


@dataclass(frozen=True, eq=False)
class PairKeys:
    """Matrices are stations × stations and symmetric."""

    instance: Instance
    demand: Floats
    demand_is_inferred: bool
    usable_keys: Floats
    """Each station's stock above its reserve."""
    keys: Floats
    exhausted_at: Floats
    """The keys per unit of demand at which each station ran out; infinite if it did not."""
    sites: Sequence[Site] = ()
    """Where the report draws the stations. Without sites, it draws them on a circle."""
    schedule: Schedule = ()
    own_keys: Floats | None = None
    """With several satellites: `keys` if each relays only its own, and none passes keys to another."""

    @property
    def pairs(self) -> list[Pair]:
        """Those with a demand, the worst served first."""
        names, ends = self.instance.station_names, np.argwhere(np.triu(self.demand)).tolist()
        ends.sort(key=lambda pair: self.exhausted_at[pair].min())
        return [
            Pair(
                names[a],
                names[b],
                float(self.demand[a, b]),
                float(self.keys[a, b]),
                names[a if self.exhausted_at[a] <= self.exhausted_at[b] else b],
                None if self.own_keys is None else float(self.own_keys[a, b]),
            )
            for a, b in ends
        ]

    @property
    def keys_per_demand(self) -> float:
        """What even the worst-served pair gets."""
        return float(self.exhausted_at.min())

    @property
    def own_keys_per_demand(self) -> float | None:
        """The same if each of several satellites relays only its own keys."""
        wanted = self.demand > 0
        return None if self.own_keys is None else float((self.own_keys[wanted] / self.demand[wanted]).min())

    @property
    def traffic_index(self) -> float:
        """The index of this stock, with each station's share of the demand as its weight."""
        return self.keys_per_demand * float(self.demand.sum())

    @property
    def left_keys(self) -> Floats:
        return np.where(np.isfinite(self.exhausted_at), 0.0, self.usable_keys - self.keys.sum(axis=1))

    def __repr__(self) -> str:
        return f"<PairKeys: {show(self.keys.sum() / 2)} keys between {len(self.pairs):,} pairs>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of pairs.csv."""
        columns = ("station_a", "station_b", "demand", "keys", "keys_per_demand", "limited_by")
        rows = []
        for p in self.pairs:
            values = p.first, p.second, p.demand, p.keys, p.keys / p.demand, p.limited_by
            rows.append(dict[str, Any](zip(columns, values, strict=True)))
            if p.own_keys is not None:
                rows[-1] |= {"own_keys": p.own_keys, "own_keys_per_demand": p.own_keys / p.demand}
        return rows

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write pairs.csv and report.html."""
        instance = self.instance
        remove_earlier_output(folder, scored=self.schedule)
        write_rows(Path(folder, "pairs.csv"), self.rows())
        if not report:
            return
        write_page(
            Path(folder, "report.html"),
            f"Keys between pairs for {instance.name}" if instance.name else "Keys between pairs",
            [_section(self)],
            headlines={
                "End-to-end keys": float(self.keys.sum() / 2),
                "Least keys per unit of demand": self.keys_per_demand,
                "First to run out": self.pairs[0].limited_by if self.usable_keys.any() else None,
                **_own_headlines(self),
            },
            notes=pairs_notes(self),
            stations=colours_of(instance.station_names),
        )


def _own_headlines(shared: PairKeys) -> dict[str, object]:
    if shared.own_keys is None:
        return {}
    return {
        "Keys, if each satellite relays only its own": float(shared.own_keys.sum() / 2),
        "Least per unit of demand, in that case": shared.own_keys_per_demand,
    }


def pairs_notes(shared: PairKeys) -> list[str]:
    notes = [*shared.instance.notes, *[INFERRED_REMARK] * shared.demand_is_inferred]
    if shared.own_keys is None:
        return [*notes, _summary(shared)]
    return [
        *notes,
        f"If the satellites pass keys to one another, by crosslinks or a trusted station: {_summary(shared)}",
        f"If each satellite relays only its own keys: {show(shared.own_keys.sum() / 2)} end-to-end keys, "
        f"and at least {show(shared.own_keys_per_demand)} per unit of demand. That splits the stock from "
        "before the schedule evenly among the satellites.",
    ]


def _summary(shared: PairKeys) -> str:
    if not shared.usable_keys.any():
        return "No pair gets a key, since no station holds more than its reserve. Give a schedule or a stock."
    total = f"{show(shared.keys.sum() / 2)} end-to-end keys."
    if (empty := (shared.usable_keys == 0) & shared.demand.any(axis=1)).any():
        names = list_names(shared.instance, empty)
        return f"{total} Some pairs get none, since there is no key above the reserve at {names}."
    least = f"Every pair gets at least {show(shared.keys_per_demand)} per unit of demand"
    return f"{total} {least}; {shared.pairs[0].limited_by} runs out first."


def _section(shared: PairKeys) -> Section:
    names = shared.instance.station_names
    text = (
        "An end-to-end key costs one key at each end. The pairs are served in proportion to demand "
        "until a station runs out; those that do not need it then go on."
    )
    keys = np.where(shared.demand > 0, shared.keys, np.nan)
    station = Axis("Station")
    scale = Axis(
        "Keys", limits=(0, float(shared.keys.max()) or 1)
    )  # From 0, or the least would look like none.
    matrix = Heatmap(
        "pair-keys", "Keys of each pair", station, station, scale, names, names, keys, wide=False, decimals=0
    )
    header = ["Station", "Partner", "Limited by", "Demand", "Keys", "Keys per demand"]
    header += ["If each satellite relays only its own"] * (shared.own_keys is not None)
    rows = [
        (p.first, p.second, p.limited_by, p.demand, p.keys, p.keys / p.demand, p.own_keys)[: len(header)]
        for p in shared.pairs
    ]
    caption = "Each pair, the worst served first."
    if len(rows) > MOST_LINKS:
        caption = f"The {MOST_LINKS} worst-served pairs of {len(rows):,}. pairs.csv has them all."
    pairs = Table(header, rows[:MOST_LINKS], caption, text_columns=3)
    return Section("Keys between pairs", [text, _network(shared), matrix, station_table(shared), pairs])


def station_table(shared: PairKeys) -> Table:
    columns = shared.usable_keys, shared.keys.sum(axis=1), shared.left_keys
    rows = list(zip(shared.instance.station_names, *(column.tolist() for column in columns), strict=True))
    return Table(("Station", "Above the reserve", "Spent on pairs", "Left"), rows, "Keys at each station.")


def _network(shared: PairKeys) -> Figure:
    names, sites = shared.instance.station_names, shared.sites
    if sites:
        x = side_by_side([site.longitude_deg for site in sites])
        y = np.array([site.latitude_deg for site in sites])
    else:
        turn = 2 * np.pi * np.arange(len(names)) / len(names)
        x, y = np.sin(turn), np.cos(turn)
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
        series += [Series(name, x[own], y[own], "labelled", colour, labels=labels)] * bool(labels)
    caption = (
        f"A darker line carries more keys, and at most the {MOST_LINKS} largest are drawn. "
        "An orange station ran out of keys, and a dark one has some left."
    )
    if sites:
        return on_a_map("pair-network", "The network", series, caption, wide=False)
    x_axis, y_axis = (Axis(f"Schematic {name}", limits=(-1.6, 1.6)) for name in "xy")
    return Figure("pair-network", "The network", x_axis, y_axis, series, caption, wide=False, aspect=1)
