"""The files and the report of a schedule's finite keys."""

from functools import partial
from os import PathLike

import numpy as np

from ...common.output import csv_text, rows_text
from ...common.times import format_time
from ...formulation.files.folder import Output
from ...formulation.instance import by_store
from ...reports import TIME_AXIS, Axis, Figure, Page, Section, Series, Table, colours_of, percent, show
from ...reports.answer import at_least, in_own_unit
from ...reports.colours import BLUE, GREY, INK, ORANGE
from ...reports.diagnosis import explain_objective, list_names, store_word
from ...reports.network import INDEX_AXIS, index_series
from .finite_keys import FiniteKeys, KeyCount, LengthClass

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


def write(count: FiniteKeys, folder: str | PathLike[str], report: bool) -> None:
    keys = (own["transfer"].block_keys.tolist() for own in (count.asymptotic, count.finite))
    header = ["station", "start", "end", "keys", "asymptotic_keys", "finite_keys"]
    header += ["satellite"] * (len(count.instance.satellites) > 1)
    rows = (
        (t.station, format_time(t.start_s), format_time(t.end_s), t.keys, *own, t.satellite)[: len(header)]
        for t, *own in zip(count.schedule, *keys, strict=True)
    )
    files = {"finite_keys.csv": rows_text(count.rows()), "transfers.csv": csv_text(header, rows)}
    output = Output(folder, "finite-keys", count.inputs, report, schedule=count.schedule)
    output.write(files, partial(page, count))


def page(count: FiniteKeys) -> Page:
    figures = [*([_index_figure(count)] if _has_index(count) else []), _transfer_figure(count)]
    tables = length_table(count), _station_table(count)
    return Page(
        f"Finite keys for {count.instance.name}",
        [Section("Finite keys", [_CLOUD_REMARK, totals_table(count), *figures, *tables])],
        question="How many of this schedule's keys are left once the finite size of its blocks is counted?",
        answer=[_answer(count)],
        headlines=headlines(count),
        notes=finite_key_notes(count),
        stations=colours_of(count.instance.station_names),
    )


def _answer(count: FiniteKeys) -> str:
    own, pooled = (count.finite[name].keys for name in _BLOCKS)
    return (
        f"Of {show(count.asymptotic['transfer'].keys)} asymptotic keys, {show(own)} are left with "
        f"{_BLOCKS['transfer']}, and {show(pooled)} if they are {_BLOCKS['checkpoint']}."
    )


def headlines(count: FiniteKeys) -> dict[str, str]:
    """The objective leads: most keys can survive while the worst-off station gets none."""
    what = _objective_words(count)
    objectives = {f"Finite {what}, {words}": count.finite[name] for name, words in _BLOCKS.items()}
    objectives[f"{what.capitalize()} of the scheduling model"] = count.model
    kept = _share(count.finite["transfer"].keys, count.asymptotic["transfer"].keys)
    tiles = {label: _objective(count, own) for label, own in objectives.items()}
    if count.is_plan:
        tiles = {f"Finite keys, {words}": show(count.finite[name].keys) for name, words in _BLOCKS.items()}
    return tiles | {f"Keys kept, {_BLOCKS['transfer']}": percent(kept)}


def finite_key_notes(count: FiniteKeys) -> list[str]:
    """The instance's notes, and why an objective is 0: in the scheduling model, or else with finite keys."""
    instance = count.instance
    remarks = (
        [] if count.is_plan else explain_objective(instance, count.model.objective, count.model.station_keys)
    )
    effect = f", and the index follows the worst-off {store_word(instance)}" * _has_index(count)
    served = (by_store(instance, count.model.station_keys) > 0) & (instance.weights > 0)
    for name, words in _BLOCKS.items():
        if (lost := served & (by_store(instance, count.finite[name].station_keys) == 0)).any():
            cause = f"no block of {list_names(instance, lost)} is large enough for a finite key"
            remarks.append(f"{words.capitalize()}: {cause}{effect}.")
    remarks += [_POOL_REMARK] * (len(instance.satellites) > 1)
    if not count.model_is_finite:
        remarks += [_TRIM_REMARK] * count.trimmed + [_GAP_REMARK] * (not count.is_plan)
    return [*instance.notes, *remarks]


def totals_table(count: FiniteKeys) -> Table:
    rows = [
        (kind, _BLOCKS.get(name, name), _objective(count, own), own.keys) for kind, name, own in count.counts
    ]
    caption = "The asymptotic rows have the finite rows' protocol and blocks, without the terms due to size."
    if count.is_plan:
        return Table(
            ("Count", "Blocks", "Keys"), [(*row[:2], row[3]) for row in rows], caption, text_columns=2
        )
    return Table(
        ("Count", "Blocks", _objective_words(count).capitalize(), "Keys"), rows, caption, text_columns=2
    )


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
        if own.any():
            kept = 100 * finite[own] / asymptotic[own]
            series.append(Series(name, asymptotic[own], kept, "points", colour))
    axes = Axis("Asymptotic keys of the transfer", "log"), Axis("Kept as finite key (%)")
    return Figure("finite-key-transfers", "Each transfer as one block", *axes, series, wide=False)


def _has_index(count: FiniteKeys) -> bool:
    return count.instance.objective == "index" and not count.is_plan


def _objective_words(count: FiniteKeys) -> str:
    return unit[0] if (unit := in_own_unit(count.instance)) else "objective"


def _objective(count: FiniteKeys, own: KeyCount) -> str:
    return at_least(own.objective * unit[1]) if (unit := in_own_unit(count.instance)) else show(own.objective)


def _length_name(own: LengthClass) -> str:
    return f"over {own.above_s} s" if own.up_to_s is None else f"{own.above_s + 1} to {own.up_to_s} s"


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None
