"""The files and the report of the keys between pairs."""

from functools import partial
from os import PathLike

import numpy as np

from ...common.output import rows_text
from ...environment.geometry.earth import side_by_side
from ...formulation.files.folder import Output
from ...reports import Axis, Figure, Heatmap, Page, Section, Series, Table, show
from ...reports.colours import INK, ORANGE
from ...reports.diagnosis import list_names, store_word
from ...reports.maps import on_a_map
from ...reports.network import store_colours
from .pairs import PairKeys

MOST_LINKS = 200
INFERRED_REMARK = "No table of demand was given, so it is inferred from the weights by a gravity model."

_UNDRAWN_REMARK = "This shares out all the keys that arrive, as if none were drawn, expired or were spilled."
_SHADES = ("#dbe6f1", "#a6c6e4", "#4f93cc", "#123f6b")


def write(shared: PairKeys, folder: str | PathLike[str], report: bool) -> None:
    output = Output(folder, "pairs", shared.inputs, report, schedule=shared.schedule or None)
    output.write({"pairs.csv": rows_text(shared.rows())}, partial(page, shared))


def page(shared: PairKeys) -> Page:
    instance = shared.instance
    return Page(
        f"Keys between pairs for {instance.name}" if instance.name else "Keys between pairs",
        [_section(shared)],
        headlines={
            "End-to-end keys": float(shared.keys.sum() / 2),
            "Least keys per unit of demand": shared.keys_per_demand,
            "First to run out": shared.pairs[0].limited_by if shared.usable_keys.any() else None,
            **_own_headlines(shared),
        },
        question="How many end-to-end keys does each pair get, if the stock is shared out fairly?",
        answer=_answer(shared),
        notes=_remarks(shared),
        stations=store_colours(instance),
    )


def _own_headlines(shared: PairKeys) -> dict[str, object]:
    if shared.own_keys is None:
        return {}
    return {
        "Keys, if each satellite relays only its own": float(shared.own_keys.sum() / 2),
        "Least per unit of demand, in that case": shared.own_keys_per_demand,
    }


def pairs_notes(shared: PairKeys) -> list[str]:
    return _remarks(shared) + _answer(shared)


def _remarks(shared: PairKeys) -> list[str]:
    notes = [*shared.instance.notes, *[INFERRED_REMARK] * shared.demand_is_inferred]
    return notes + [_UNDRAWN_REMARK] * bool(shared.instance.rules & {"draw", "served"})


def _answer(shared: PairKeys) -> list[str]:
    if shared.own_keys is None:
        return [_summary(shared)]
    return [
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
    names = shared.instance.store_names
    text = (
        "An end-to-end key costs one key at each end. The pairs are served in proportion to demand "
        "until a station runs out; those that do not need it then go on."
    )
    keys = np.where(shared.demand > 0, shared.keys, np.nan)
    station = Axis(store_word(shared.instance).capitalize())
    scale = Axis(
        "Keys", limits=(0, float(shared.keys.max()) or 1)
    )  # From 0, or the least would look like none.
    matrix = Heatmap(
        "pair-keys", "Keys of each pair", station, station, scale, names, names, keys, decimals=0
    )
    header = [station.title, "Partner", "Limited by", "Demand", "Keys", "Keys per demand"]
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
    rows = list(zip(shared.instance.store_names, *(column.tolist() for column in columns), strict=True))
    kind = store_word(shared.instance)
    header = (kind.capitalize(), "Above the reserve", "Spent on pairs", "Left")
    return Table(header, rows, f"Keys at each {kind}.")


def _network(shared: PairKeys) -> Figure:
    names, sites = shared.instance.store_names, shared.sites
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
        pairs = (f"{names[a]} – {names[b]}: {show(shared.keys[a, b])} keys" for a, b in ends[own])
        labels = [text for pair in pairs for text in (pair, pair, "")]
        series.append(Series(f"{name} keys", x_path, y_path, colour=_SHADES[k], labels=labels))
    spent = np.isfinite(shared.exhausted_at)
    for name, own, colour in (("Ran out", spent, ORANGE), ("Has keys left", ~spent, INK)):
        labels = [names[n] for n in np.flatnonzero(own)]
        series += [Series(name, x[own], y[own], "labelled", colour, labels=labels)] * bool(labels)
    caption = (
        f"A darker line carries more keys, and at most the {MOST_LINKS} largest are drawn. "
        "An orange station ran out of keys, and a dark one has some left."
    )
    if sites:
        return on_a_map("pair-network", "The network", series, caption)
    x_axis, y_axis = (Axis(f"Schematic {name}", limits=(-1.6, 1.6)) for name in "xy")
    return Figure("pair-network", "The network", x_axis, y_axis, series, caption, aspect=1)
