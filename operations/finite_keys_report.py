"""The tables and the report of a finite-key count."""

from pathlib import Path

import numpy as np

from ..common.output import write_csv
from ..common.times import format_time
from ..reports import TIME_AXIS, Axis, Figure, Section, Series, Table, colours_of, percent, write_page
from ..reports.colours import BLUE, GREY, INK, ORANGE
from .finite_keys import FiniteKeys, LengthClass
from .flown import initial_index

GAP_REMARK = (
    "A solver's bound and gap belong to the asymptotic scheduling model. "
    "They say nothing about the best schedule for finite keys."
)
_BLOCKS = {"transfer": "a block per transfer", "checkpoint": "pooled per station and checkpoint"}


def write_finite_keys(count: FiniteKeys, folder: Path) -> None:
    """Write finite_keys.csv, transfers.csv and report.html."""
    write_csv(
        folder / "finite_keys.csv",
        ("count", "blocks", "objective", "keys"),
        ((kind, blocks, own.objective, own.keys) for kind, blocks, own in count.counts),
    )
    keys = (own["transfer"].block_keys.tolist() for own in (count.asymptotic, count.finite))
    write_csv(
        folder / "transfers.csv",
        ("station", "start", "end", "keys", "asymptotic_keys", "finite_keys"),
        (
            (t.station, format_time(t.start_s), format_time(t.end_s), t.keys, *own)
            for t, *own in zip(count.schedule, *keys, strict=True)
        ),
    )
    write_page(
        folder / "report.html",
        f"Finite keys for {count.instance.name}",
        [finite_key_section(count)],
        headlines={
            f"Keys kept, {words}": percent(_share(count.finite[blocks].keys, count.asymptotic[blocks].keys))
            for blocks, words in _BLOCKS.items()
        },
        notes=count.instance.notes,
        stations=colours_of(count.instance.station_names),
    )


def finite_key_section(count: FiniteKeys) -> Section:
    cloud = (
        "Cloud blocks the beam for its share of each second. Those pulses are discarded, "
        "so cloud shortens a block and adds no errors."
    )
    return Section(
        "Finite keys",
        [
            f"{GAP_REMARK} {cloud}",
            totals_table(count),
            _index_figure(count),
            _transfer_figure(count),
            length_table(count),
            _station_table(count),
        ],
    )


def totals_table(count: FiniteKeys) -> Table:
    rows = [
        (kind, _BLOCKS.get(blocks, blocks), own.objective, own.keys) for kind, blocks, own in count.counts
    ]
    caption = "The asymptotic rows have the finite rows' protocol and blocks, without the terms due to size."
    return Table(("Count", "Blocks", "Objective", "Keys"), rows, caption, text_columns=2)


def length_table(count: FiniteKeys) -> Table:
    rows = [
        (
            _length_name(own),
            own.transfers,
            own.without_key,
            own.asymptotic_keys,
            own.finite_keys,
            percent(_share(own.asymptotic_keys - own.finite_keys, own.asymptotic_keys)),
        )
        for own in count.by_length()
    ]
    header = ("Length", "Transfers", "With no key", "Asymptotic keys", "Finite keys", "Lost")
    return Table(header, rows, "What transfers lose as blocks of their own, by their length.")


def _station_table(count: FiniteKeys) -> Table:
    header = ("Station", "Model", "Asymptotic", "Finite", "Asymptotic, pooled", "Finite, pooled")
    columns = (own.station_keys.tolist() for _, _, own in count.counts)
    return Table(header, list(zip(count.instance.station_names, *columns, strict=True)), "Keys received.")


def _index_figure(count: FiniteKeys) -> Figure:
    instance = count.instance
    lines = {
        "Scheduling model": (count.model, GREY),
        "Asymptotic, pooled": (count.asymptotic["checkpoint"], INK),
        "Finite, pooled": (count.finite["checkpoint"], BLUE),
        "Finite, per transfer": (count.finite["transfer"], ORANGE),
    }
    times_s = [instance.start_s, *instance.checkpoints_s]
    series = [
        Series(name, times_s, [initial_index(instance), *own.traffic_index.tolist()], colour=colour)
        for name, (own, colour) in lines.items()
    ]
    title = "Traffic index by each count"
    return Figure("finite-key-index", title, TIME_AXIS, Axis("Traffic index"), series, wide=False)


def _transfer_figure(count: FiniteKeys) -> Figure:
    finite, asymptotic = count.finite["transfer"].block_keys, count.asymptotic["transfer"].block_keys
    series = []
    for name, colour in colours_of(count.instance.station_names).items():
        own = np.array([t.station == name for t in count.schedule], dtype=bool) & (asymptotic > 0)
        series.append(Series(name, asymptotic[own], 100 * finite[own] / asymptotic[own], "points", colour))
    axes = Axis("Asymptotic keys of the transfer", "log"), Axis("Kept as finite key, %")
    return Figure("finite-key-transfers", "Each transfer as one block", *axes, series, wide=False)


def _length_name(own: LengthClass) -> str:
    return f"over {own.above_s} s" if own.up_to_s is None else f"{own.above_s + 1} to {own.up_to_s} s"


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
