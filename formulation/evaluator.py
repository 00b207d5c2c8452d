"""The one evaluator: the rules of a flyable schedule, and what it achieves."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import ClassVar, Literal, NamedTuple, cast

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.calls import attach
from ..common.errors import InputError, unknown_name
from ..common.times import format_time
from .instance import Instance, by_store, can_cut_and_join
from .instance_fields import Limit
from .limit_index import described
from .objectives import valuation_type
from .objectives.index import level_gains, station_levels
from .schedule import Transfer
from .tables import Rows, delivery_rows, stock_rows

_OUTSIDE = "does not lie inside one window"


class ScheduleError(InputError):
    """A schedule that cannot be flown. `transfer` counts from 0."""

    def __init__(self, cause: str, transfer: int) -> None:
        super().__init__(cause, place=f"transfer {transfer + 1}")
        self.args = (cause, transfer)
        self.transfer = transfer


class OutsideWindowError(ScheduleError):
    """A transfer lies inside no one window. A scenario may know why: an outage, or the mask."""


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a valid schedule achieves. Axes follow the instance's order of stations or stores."""

    objective: float
    traffic_index: Floats
    """λ at each checkpoint, whatever the objective."""
    stock_keys: Floats
    """Checkpoints × stores, reserve included, if no key were drawn or lost."""
    transfer_keys: Floats
    station_keys: Floats
    """All that each station receives, also after the last checkpoint."""
    binding_stations: tuple[str, ...]
    """The worst-off store at each checkpoint, by that stock."""
    gain: float
    """The objective less that of the empty schedule, computed without that subtraction."""
    deliveries: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """Periods × stores: the keys that arrive."""
    _scored: ClassVar[tuple[Instance, Sequence[Transfer]] | None] = None

    def __repr__(self) -> str:
        return f"<Evaluation: objective {self.objective:.6g} from {len(self.transfer_keys)} transfers>"

    def rows(self, table: Literal["checkpoints", "stock", "deliveries"] = "checkpoints") -> Rows:
        """The index at each checkpoint, each store's stock against time, or its keys in each period."""
        instance, schedule = self._scored or (None, ())
        if table == "checkpoints":
            times = map(format_time, instance.checkpoints_s) if instance else repeat(None)
            rows = zip(self.traffic_index.tolist(), self.binding_stations, times, strict=False)
            return [{"traffic_index": index, "binding_station": name, "time": t} for index, name, t in rows]
        if table not in ("stock", "deliveries"):
            raise InputError(unknown_name("table", str(table), ("checkpoints", "stock", "deliveries")))
        if instance is None:
            raise InputError("only an evaluation from `satqkd.evaluate` has this table")
        if table == "deliveries":
            return delivery_rows(instance, self.deliveries)
        return stock_rows(instance, schedule, self.transfer_keys, self.deliveries, self.objective)


class Transfers(NamedTuple):
    """A schedule as columns, with stations and satellites by number."""

    station: Ints
    start_s: Ints
    end_s: Ints
    satellite: Ints


def evaluate(instance: Instance, schedule: Sequence[Transfer]) -> Evaluation:
    """Score a schedule, or raise `ScheduleError` naming the rule and the transfer that breaks it."""
    evaluation = evaluate_arrays(instance, as_columns(instance, schedule))
    for k, (transfer, keys) in enumerate(zip(schedule, evaluation.transfer_keys, strict=True)):
        if transfer.keys is not None and not math.isclose(transfer.keys, keys, rel_tol=1e-6, abs_tol=0.01):
            raise ScheduleError(f"it claims {transfer.keys:.3f} keys, but its slots hold {keys:.3f}", k)
    return attach(evaluation, _scored=(instance, schedule))


def with_keys(instance: Instance, schedule: Sequence[Transfer]) -> tuple[Transfer, ...]:
    """The transfers with the keys that this instance gives them, whatever they claimed."""
    keys = evaluate_arrays(instance, as_columns(instance, schedule)).transfer_keys.tolist()
    return tuple(replace(transfer, keys=own) for transfer, own in zip(schedule, keys, strict=True))


def as_columns(instance: Instance, schedule: Sequence[Transfer]) -> Transfers:
    stations = {name: n for n, name in enumerate(instance.station_names)}
    satellites = {name: s for s, name in enumerate(instance.satellites)}
    rows = []
    for k, transfer in enumerate(schedule):
        if transfer.station not in stations:
            raise ScheduleError(unknown_name("station", transfer.station, stations), k)
        if transfer.satellite is None and len(satellites) > 1:
            raise ScheduleError(f"it names no satellite, and there are {len(satellites)}", k)
        if satellites and transfer.satellite is not None and transfer.satellite not in satellites:
            raise ScheduleError(unknown_name("satellite", transfer.satellite, satellites), k)
        satellite = satellites.get(transfer.satellite or "", 0)
        rows.append((stations[transfer.station], transfer.start_s, transfer.end_s, satellite))
    return Transfers(*np.array(rows, np.int64).reshape(-1, 4).T)


def evaluate_arrays(instance: Instance, transfers: Transfers) -> Evaluation:
    """`evaluate` for transfers held as columns, which solvers can afford to call in a loop."""
    _check_rules(instance, transfers)
    if instance.limits:
        _check_limits(instance, transfers)
    transfer, time_s, keys = _deliveries(instance, transfers)
    # Stock counts what has arrived, so a transfer may straddle a checkpoint.
    checkpoints, stations = len(instance.checkpoints_s), len(instance.stations)
    place = np.searchsorted(instance.checkpoints_s, time_s) * stations + transfers.station[transfer]
    arrivals = np.bincount(place, keys, (checkpoints + 1) * stations).reshape(-1, stations)
    totals = np.cumsum(arrivals, axis=0, dtype=np.float64)
    received, deliveries = by_store(instance, totals[:-1]), by_store(instance, arrivals.astype(np.float64))
    score = valuation_type(instance).score(instance, deliveries)
    binding = level_gains(instance, received).argmin(axis=1)
    return Evaluation(
        objective=score.objective,
        traffic_index=station_levels(instance, received).min(axis=1),
        stock_keys=received + instance.usable_initial_keys + instance.reserve_keys,
        transfer_keys=np.bincount(transfer, keys, len(transfers.station)).astype(np.float64),
        station_keys=totals[-1],
        binding_stations=tuple(instance.store_names[n] for n in binding),
        gain=score.gain,
        deliveries=deliveries[:-1],
    )


def base_objective(instance: Instance) -> float:
    """The objective of the empty schedule."""
    nothing = np.zeros((len(instance.checkpoints_s) + 1, len(instance.all_stores)))
    return valuation_type(instance).score(instance, nothing).objective


def _deliveries(instance: Instance, transfers: Transfers) -> tuple[Ints, Ints, Floats]:
    """Whose keys arrive, when, and how many: at the end of each slot, or by a table at the transfer's end."""
    index, (station, start_s, end_s, satellite) = instance.window_index, transfers
    first, end = start_s // instance.slot_s, end_s // instance.slot_s
    if "transfer_keys" in instance.rules:
        window, offset = index.locate(satellite, station, first)
        entries = zip(index.number[window].tolist(), offset.tolist(), (end - first).tolist(), strict=True)
        keys = [cast(Floats, instance.windows[w].transfer_keys)[a, slots - 1] for w, a, slots in entries]
        return np.arange(len(station)), end_s, np.array(keys, np.float64)
    cells, transfer = index.cells(satellite, station, first, end)
    return transfer, (index.ticks(cells) + 1) * instance.slot_s, index.keys[cells]


def _check_rules(instance: Instance, transfers: Transfers) -> None:
    (station, start_s, end_s, satellite), slot_s = transfers, instance.slot_s
    pause_s, several = _pauses_s(satellite, start_s, end_s), len(instance.satellites) > 1
    last = "its satellite's last transfer" if several else "the one before it"
    rules = {
        "does not end after it starts": end_s <= start_s,
        "reaches outside the horizon": (start_s < instance.start_s) | (end_s > instance.end_s),
        f"is off the {slot_s} s slot grid": (start_s % slot_s > 0) | (end_s % slot_s > 0),
        f"starts before {last} ends": pause_s < 0,
        f"starts within the {instance.switch_s} s switch after {last}": pause_s < instance.switch_s,
    }
    if not can_cut_and_join(instance):
        pause_s, least_s = _pauses_s(station, start_s, end_s), instance.station_switch_s
        rules["starts before its station's last transfer ends"] = pause_s < 0
        rules[f"starts within the {least_s:g} s pause after its station's last transfer"] = pause_s < least_s
    if instance.whole_transfers:
        index, shortest_s = instance.window_index, instance.min_transfer_s
        window, offset = index.locate(satellite, station, start_s // slot_s)
        rules[f"is shorter than the least length of {shortest_s:g} s"] = end_s - start_s < shortest_s
        rules[_OUTSIDE] = offset + (end_s - start_s) // slot_s > np.append(index.length, 0)[window]
    broken = np.array(list(rules.values()))
    if broken.any():
        k = int(broken.any(axis=0).argmax())
        who = instance.station_names[station[k]] + (
            f" on {instance.satellites[satellite[k]]}" if several else ""
        )
        span = f"{who} from {format_time(start_s[k])} to {format_time(end_s[k])}"
        rule = list(rules)[int(broken[:, k].argmax())]
        raise (OutsideWindowError if rule == _OUTSIDE else ScheduleError)(f"{span} {rule}", k)


def _check_limits(instance: Instance, transfers: Transfers) -> None:
    """Names the first limit that is broken, and the transfer that takes it over."""
    index, (station, start_s, end_s, satellite) = instance.limit_index, transfers
    use = index.use(satellite, station, start_s, end_s)
    for number, in_seconds in np.argwhere((use > index.most).T)[:1].tolist():
        limit, k = index.members(satellite, station, start_s)
        k = k[limit == number]
        so_far = np.cumsum((end_s - start_s)[k] if in_seconds else np.ones(len(k)))
        cause = f"the limit of {described(instance.limits[number], in_seconds)} is exceeded"
        last = int(k[np.argmax(so_far > index.most[in_seconds, number])])
        raise ScheduleError(f"{cause}: the schedule has {use[in_seconds, number]:g}", last)


def _pauses_s(owner: Ints, start_s: Ints, end_s: Ints) -> Floats:
    """The time since the end of the same owner's transfer before each; infinite for its first."""
    order, pauses_s = np.argsort(owner, kind="stable"), np.full(len(owner), np.inf)
    earlier, later = order[:-1], order[1:]
    pauses_s[later] = np.where(owner[later] == owner[earlier], start_s[later] - end_s[earlier], np.inf)
    return pauses_s


def limits_left(instance: Instance, schedule: Sequence[Transfer]) -> tuple[Limit, ...]:
    """What each limit still allows beside a schedule."""
    if not instance.limits:
        return ()
    index, (station, start_s, end_s, satellite) = instance.limit_index, as_columns(instance, schedule)
    left = np.maximum(index.most - index.use(satellite, station, start_s, end_s), 0.0).T.tolist()
    given = ((count if count < math.inf else None for count in own) for own in left)
    return tuple(
        Limit(own.start_s, own.end_s, own.satellite, own.station, *most)
        for own, most in zip(instance.limits, given, strict=True)
    )
