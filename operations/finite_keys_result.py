"""A schedule's finite keys beside its asymptotic ones, and the files that show them."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.output import write_csv, write_rows
from ..common.times import format_time
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..reports import TIME_AXIS, Axis, Figure, Section, Series, Table, colours_of, percent, show, write_page
from ..reports.colours import BLUE, GREY, INK, ORANGE
from ..reports.diagnosis import explain_objective, list_names
from ..reports.network import INDEX_AXIS, index_series
from .output import remove_earlier_output

LENGTH_CLASSES_S = (15, 30, 60, 120, 240)
_GAP_REMARK = (
    "A solver's bound and gap belong to the asymptotic scheduling model. "
    "They say nothing about the best schedule for finite keys."
)
_TRIM_REMARK = (
    "Each block here drops its lossiest seconds where that lengthens its key. "
    'key_model = "finite" does so only with trim_blocks = true, and otherwise counts fewer keys.'
)
_POOL_REMARK = "Satellites share no raw key, so a pooled block holds the transfers of one satellite only."
_CLOUD_REMARK = (
    "Cloud blocks the beam for its share of each second. Those pulses are discarded, "
    "so cloud shortens a block and adds no errors."
)
_BLOCKS = {"transfer": "a block per transfer", "checkpoint": "pooled per station and checkpoint"}


@dataclass(frozen=True, eq=False)
class KeyCount:
    """One way of counting a schedule's keys."""

    block_keys: Floats
    station_keys: Floats
    traffic_index: Floats

    @property
    def objective(self) -> float:
        return float(self.traffic_index.sum())

    @property
    def keys(self) -> float:
        return float(self.station_keys.sum())


@dataclass(frozen=True)
class LengthClass:
    """The transfers longer than `above_s` and at most `up_to_s`, each a block of its own."""

    above_s: int
    up_to_s: int | None
    transfers: int
    without_key: int
    asymptotic_keys: float
    finite_keys: float


@dataclass(frozen=True, eq=False)
class FiniteKeys:
    """`finite` and `asymptotic` have two entries: blocks by `transfer`, and pooled by `checkpoint`."""

    instance: Instance
    """For its stations, checkpoints and notes."""
    schedule: Schedule
    """With the keys of the scheduling model."""
    model: KeyCount
    """The scenario's `key_model`, which the solvers maximise and to which their gap belongs."""
    finite: Mapping[str, KeyCount]
    asymptotic: Mapping[str, KeyCount]
    model_is_finite: bool = False
    trimmed: bool = False
    """Whether a block drops its lossiest seconds where that lengthens its key."""

    @property
    def counts(self) -> list[tuple[str, str, KeyCount]]:
        """Every count, with its kind and its blocks."""
        rows = [("scheduling model", "transfer" if self.model_is_finite else "none", self.model)]
        for blocks in self.finite:
            rows += [("asymptotic", blocks, self.asymptotic[blocks]), ("finite", blocks, self.finite[blocks])]
        return rows

    @property
    def lengths_s(self) -> Ints:
        return np.array([transfer.end_s - transfer.start_s for transfer in self.schedule], dtype=np.int64)

    def by_length(self) -> list[LengthClass]:
        """What short transfers lose. Classes without a transfer are left out."""
        which = np.searchsorted(LENGTH_CLASSES_S, self.lengths_s)
        finite, asymptotic = self.finite["transfer"].block_keys, self.asymptotic["transfer"].block_keys
        return [
            LengthClass(
                above_s=(0, *LENGTH_CLASSES_S)[k],
                up_to_s=(*LENGTH_CLASSES_S, None)[k],
                transfers=int(np.sum(which == k)),
                without_key=int(np.sum(finite[which == k] == 0)),
                asymptotic_keys=float(asymptotic[which == k].sum()),
                finite_keys=float(finite[which == k].sum()),
            )
            for k in np.unique(which).tolist()
        ]

    def __repr__(self) -> str:
        finite, model = show(self.finite["transfer"].objective), show(self.model.objective)
        return f"<FiniteKeys: objective {finite} with a block per transfer, {model} in the scheduling model>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of finite_keys.csv."""
        return [
            {"count": kind, "blocks": blocks, "objective": own.objective, "keys": own.keys}
            for kind, blocks, own in self.counts
        ]

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write finite_keys.csv, transfers.csv and report.html."""
        remove_earlier_output(folder, scored=self.schedule)
        write_rows(Path(folder, "finite_keys.csv"), self.rows())
        keys = (own["transfer"].block_keys.tolist() for own in (self.asymptotic, self.finite))
        header = ["station", "start", "end", "keys", "asymptotic_keys", "finite_keys"]
        header += ["satellite"] * (len(self.instance.satellites) > 1)
        rows = (
            (t.station, format_time(t.start_s), format_time(t.end_s), t.keys, *own, t.satellite)[
                : len(header)
            ]
            for t, *own in zip(self.schedule, *keys, strict=True)
        )
        write_csv(Path(folder, "transfers.csv"), header, rows)
        if not report:
            return
        figures = _index_figure(self), _transfer_figure(self)
        blocks = _CLOUD_REMARK, totals_table(self), *figures, length_table(self)
        write_page(
            Path(folder, "report.html"),
            f"Finite keys for {self.instance.name}",
            [Section("Finite keys", [*blocks, _station_table(self)])],
            headlines=headlines(self),
            notes=finite_key_notes(self),
            stations=colours_of(self.instance.station_names),
        )


def headlines(count: FiniteKeys) -> dict[str, str]:
    """The objective leads: most keys can survive while the worst-off station gets none."""
    objectives = {f"Finite objective, {words}": count.finite[name] for name, words in _BLOCKS.items()}
    objectives["Objective of the scheduling model"] = count.model
    kept = _share(count.finite["transfer"].keys, count.asymptotic["transfer"].keys)
    tiles = {label: show(own.objective) for label, own in objectives.items()}
    return tiles | {f"Keys kept, {_BLOCKS['transfer']}": percent(kept)}


def finite_key_notes(count: FiniteKeys) -> list[str]:
    """The instance's notes, and why an objective is 0: in the scheduling model, or else with finite keys."""
    instance = count.instance
    remarks = explain_objective(instance, count.model.objective, count.model.station_keys)
    served = (count.model.station_keys > 0) & (instance.weights > 0)
    for name, words in _BLOCKS.items():
        if (lost := served & (count.finite[name].station_keys == 0)).any():
            cause = f"no block of {list_names(instance, lost)} is large enough for a finite key"
            remarks.append(f"{words.capitalize()}: {cause}, and the index follows the worst-off station.")
    remarks += [_POOL_REMARK] * (len(instance.satellites) > 1)
    if not count.model_is_finite:
        remarks += [*[_TRIM_REMARK] * count.trimmed, _GAP_REMARK]
    return [*instance.notes, *remarks]


def totals_table(count: FiniteKeys) -> Table:
    rows = [(kind, _BLOCKS.get(name, name), own.objective, own.keys) for kind, name, own in count.counts]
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
    lines = (
        ("Scheduling model", count.model, GREY),
        ("Asymptotic, pooled", count.asymptotic["checkpoint"], INK),
        ("Finite, pooled", count.finite["checkpoint"], BLUE),
        ("Finite, per transfer", count.finite["transfer"], ORANGE),
    )
    series = [
        index_series(count.instance, name, own.traffic_index, colour, k)
        for k, (name, own, colour) in enumerate(lines)
    ]
    title = "Traffic index by each count"
    return Figure("finite-key-index", title, TIME_AXIS, INDEX_AXIS, series, wide=False)


def _transfer_figure(count: FiniteKeys) -> Figure:
    finite, asymptotic = count.finite["transfer"].block_keys, count.asymptotic["transfer"].block_keys
    series = []
    for name, colour in colours_of(count.instance.station_names).items():
        own = np.array([t.station == name for t in count.schedule], dtype=bool) & (asymptotic > 0)
        series.append(Series(name, asymptotic[own], 100 * finite[own] / asymptotic[own], "points", colour))
    axes = Axis("Asymptotic keys of the transfer", "log"), Axis("Kept as finite key (%)")
    return Figure("finite-key-transfers", "Each transfer as one block", *axes, series, wide=False)


def _length_name(own: LengthClass) -> str:
    return f"over {own.above_s} s" if own.up_to_s is None else f"{own.above_s + 1} to {own.up_to_s} s"


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
