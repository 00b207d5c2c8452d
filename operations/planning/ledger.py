"""The stock that real deliveries and real consumption have left, and the deliveries beside the plans."""

import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...common.arrays import Floats
from ...common.calls import entry_point
from ...common.errors import InputError, InputWarning, at_place, unknown_name, warn
from ...common.output import Writable
from ...common.tables.frames import TableSource, as_file, is_table
from ...common.times import DAY_S, format_time, parse_time
from ...environment.caveats import has_demand
from ...environment.frame import instance_frame
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...environment.weather.files import expand_pattern
from ...formulation.instance import Instance
from ...formulation.real_time import Draw, History, arrivals_of, days_of_cover, follow, steady_draw
from ...formulation.schedule import Schedule, Transfer
from ..schedules import GivenSchedule, ScheduleSource
from .logs import read_consumption, read_deliveries

AS_OF = "as_of"


@dataclass(frozen=True, eq=False)
class Ledger(Writable):
    """What each store holds at `at_s`. `plan` takes it as its `stock`."""

    _written_by = "operations.planning.ledger_report"

    instance: Instance
    """The scenario's stores and their rules. It has no windows."""
    at_s: int
    keys_per_day: Floats
    """Each store's steady demand, which is 0 unless the scenario states one."""
    histories: Sequence[History]
    schedule: Schedule
    """The contacts that had ended by then, with the keys that they really gave."""
    planned: Schedule | None = None
    notes: Sequence[str] = ()
    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        return f"<Ledger as of {format_time(self.at_s)}: {len(self.schedule):,} contacts>"

    def rows(self, table: Literal["stock", "lots", "contacts"] = "stock") -> list[dict[str, Any]]:
        """The rows of stock.csv, lots.csv or contacts.csv."""
        tables = {"stock": self._stock, "lots": self._lots, "contacts": self._contacts}
        if table not in tables:
            raise InputError(unknown_name("table", str(table), tables))
        # A millionth of a key or a day is far below what matters, and above the noise of the sums.
        return [
            {k: round(v, 6) if isinstance(v, float) else v for k, v in row.items()} for row in tables[table]()
        ]

    def _stock(self) -> Iterator[dict[str, Any]]:
        for own, rate in zip(self.histories, self.keys_per_day.tolist(), strict=True):
            lots = own.store.initial_lots
            yield {
                "store": own.store.name,
                "stock": own.store.initial_keys,
                "days_of_cover": days_of_cover(self.instance, own.store, self.at_s, rate),
                AS_OF: format_time(self.at_s),
                "oldest_days": (self.at_s - lots[0].made_s) / DAY_S if lots else None,
                **{
                    name: getattr(own, name)
                    for name in ("delivered", "drawn", "missed", "expired", "spilled")
                },
                "dry_days": own.dry_s / DAY_S,
            }

    def _lots(self) -> Iterator[dict[str, Any]]:
        for store in (own.store for own in self.histories):
            for made_s, keys in store.initial_lots:
                age = {"age_days": (self.at_s - made_s) / DAY_S, AS_OF: format_time(self.at_s)}
                yield {"store": store.name, "made": format_time(made_s), "keys": keys, **age}

    def _contacts(self) -> Iterator[dict[str, Any]]:
        # Deliveries from before the first plan, or from after the last, would seem to exceed the plans.
        spans_s = np.array([(t.start_s, t.end_s) for t in self.planned or ()]).reshape(-1, 2)
        for name in self.instance.station_names:
            own = [t for t in self.schedule if t.station == name]
            row = {"station": name, "contacts": len(own), "failed": sum(not t.keys for t in own)}
            row["delivered_keys"] = _keys(own)
            if self.planned is not None:
                near = [t for t in own if (np.abs(spans_s - t.end_s) < DAY_S / 4).any()]
                planned = _keys([t for t in self.planned if t.station == name])
                row |= {"planned_keys": planned, "delivered_on_planned_nights": _keys(near)}
                row["share_of_planned"] = _keys(near) / planned if planned else None
            yield row


@entry_point
def ledger(
    scenario: Source | Scenario,
    deliveries: ScheduleSource,
    *,
    at: str | datetime = "now",
    plans: ScheduleSource | Sequence[ScheduleSource] = (),
    consumption: TableSource | None = None,
) -> Ledger:
    """Follow each store in real time, from the scenario's initial stock up to `at`.

    `deliveries` has the station, start, end and keys of each contact, with any times and counts. `plans` are
    set beside them. From a store's first row of `consumption` to its last, that replaces its steady demand.
    """
    scenario = load_scenario(scenario)
    frame, at_s, rates = instance_frame(scenario), read_time(at), stated_demand(scenario)
    if at_s < frame.start_s:
        cause = f"{format_time(at_s)} is before the horizon starts, at {format_time(frame.start_s)}"
        raise InputError(cause, scenario.file, "at")
    path = as_file(_as_table(deliveries), "deliveries") if _as_table(deliveries) is not None else None
    contacts = () if path is None else read_deliveries(path, frame.station_names)
    if path and (early := sum(t.end_s < frame.start_s for t in contacts)):
        warn(
            path,
            f"left out {early:,} of the contacts, as they ended before the horizon and its initial stock",
        )
    ended = tuple(t for t in contacts if frame.start_s <= t.end_s <= at_s)
    logged: list[list[Draw]] = [[] for _ in rates]
    if consumption is not None:
        logged = read_consumption(as_file(consumption, "consumption"), frame.store_names)
    elif not rates.any() and scenario.objective == "draw":
        cause = "no key is drawn, as the scenario has no demand_keys_per_day and no consumption was given"
        warnings.warn(cause, InputWarning, stacklevel=3)
    histories = [
        follow(frame, store, (frame.start_s, at_s), arrivals, _draws(frame, rate, own, at_s))
        for store, arrivals, rate, own in zip(
            frame.all_stores, arrivals_of(frame, ended), rates.tolist(), logged, strict=True
        )
    ]
    later = sum(t.end_s > at_s for t in contacts)
    notes = [
        *[f"{later:,} of the contacts end after that time, and are not counted."] * bool(later),
        *["The scenario states no demand, so there is no cover."] * (not rates.any()),
        *["From each store's first row of consumption to its last, that replaces its demand."] * any(logged),
    ]
    planned, files = _planned(plans, frame, at_s)
    return Ledger(
        frame, at_s, rates, histories, ended, planned, notes, input_files(scenario, path, consumption, files)
    )


def stated_demand(scenario: Scenario) -> Floats:
    """Each store's keys a day. Mere weights are no demand, except under `served`."""
    weights: Floats = np.array([store.counted_weight for store in scenario.all_stores])
    return weights * (has_demand(scenario) or scenario.objective == "served")


def read_time(at: str | datetime) -> int:
    with at_place("at"):
        return int(time.time()) if str(at).strip().lower() == "now" else parse_time(str(at))


def _as_table(deliveries: Any) -> object:
    """Transfers and results go through the reader too. None stands for no contact at all."""
    own = deliveries if is_table(deliveries) else getattr(deliveries, "schedule", deliveries)
    if not isinstance(own, list | tuple):
        return own
    return [row.row() if isinstance(row, Transfer) else row for row in own] or None


def _draws(frame: Instance, keys_per_day: float, logged: list[Draw], at_s: int) -> list[Draw]:
    first_s, last_s = (
        min((d.start_s for d in logged), default=at_s),
        max((d.end_s for d in logged), default=at_s),
    )
    spans_s = (frame.start_s, min(first_s, at_s)), (max(last_s, frame.start_s), at_s)
    return logged + [own for span_s in spans_s for own in steady_draw(frame, keys_per_day, *span_s)]


def _planned(plans: Any, frame: Instance, at_s: int) -> tuple[Schedule | None, list[Path]]:
    """The transfers that were due by then. A plan holds until the next one begins."""
    several = (
        isinstance(plans, list | tuple)
        and not is_table(plans)
        and not any(isinstance(t, Transfer) for t in plans)
    )
    sources = [
        each
        for own in (plans if several else [plans])
        for each in (expand_pattern(Path(own)) if isinstance(own, str | Path) else [own])
    ]
    given = [GivenSchedule.read(source, keep_keys=True) for source in sources]
    for own in given:
        for k, transfer in enumerate(own.stated):
            place = f"row {own.lines[k]}" if own.lines else f"transfer {k + 1}"
            if transfer.station not in frame.station_names:
                raise InputError(
                    unknown_name("station", transfer.station, frame.station_names), own.path, place
                )
            if transfer.keys is None:
                raise InputError("states no keys, so nothing can be compared with it", own.path, place)
    schedules = sorted((own.stated for own in given if own.stated), key=lambda own: own[0].start_s)
    untils_s = [min(at_s, later[0].start_s) for _, later in pairwise(schedules)] + [at_s]
    due = (t for own, until_s in zip(schedules, untils_s, strict=False) for t in own if t.end_s <= until_s)
    return tuple(due) if given else None, [own.path for own in given if own.path]


def _keys(transfers: Sequence[Transfer]) -> float:
    return float(sum(t.keys or 0.0 for t in transfers))
