"""The one evaluator: the rules of a flyable schedule, and the traffic index (equations 13 and 14)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError, unknown_name
from ..common.times import format_time
from .instance import Instance
from .schedule import Transfer


class ScheduleError(InputError):
    """A schedule that cannot be flown. `transfer` counts from 0."""

    def __init__(self, cause: str, transfer: int) -> None:
        super().__init__(cause, place=f"transfer {transfer + 1}")
        self.args = (cause, transfer)
        self.transfer = transfer


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a valid schedule achieves. Station axes follow `instance.stations`."""

    objective: float
    traffic_index: Floats
    """λ at each checkpoint."""
    stock_keys: Floats
    """Checkpoints × stations, reserve included."""
    transfer_keys: Floats
    station_keys: Floats
    """All that each station receives, also after the last checkpoint."""
    binding_stations: tuple[str, ...]
    """The worst-off station at each checkpoint."""
    gain: float
    """The objective less that of the empty schedule, computed without that subtraction."""

    def __repr__(self) -> str:
        return f"<Evaluation: objective {self.objective:.6g} from {len(self.transfer_keys)} transfers>"

    def rows(self) -> list[dict[str, object]]:
        """A row for each checkpoint."""
        pairs = zip(self.traffic_index.tolist(), self.binding_stations, strict=True)
        return [{"traffic_index": index, "binding_station": name} for index, name in pairs]


def evaluate(instance: Instance, schedule: Sequence[Transfer]) -> Evaluation:
    """Score a schedule, or raise `ScheduleError` naming the rule and the transfer that breaks it."""
    numbers = {name: n for n, name in enumerate(instance.station_names)}
    for k, transfer in enumerate(schedule):
        if transfer.station not in numbers:
            raise ScheduleError(unknown_name("station", transfer.station, numbers), k)
    evaluation = evaluate_arrays(
        instance,
        np.array([numbers[transfer.station] for transfer in schedule], dtype=np.int64),
        np.array([transfer.start_s for transfer in schedule], dtype=np.int64),
        np.array([transfer.end_s for transfer in schedule], dtype=np.int64),
    )
    for k, (transfer, keys) in enumerate(zip(schedule, evaluation.transfer_keys, strict=True)):
        if transfer.keys is not None and not math.isclose(transfer.keys, keys, rel_tol=1e-6, abs_tol=0.01):
            raise ScheduleError(f"it claims {transfer.keys:.3f} keys, but its slots hold {keys:.3f}", k)
    return evaluation


def evaluate_arrays(instance: Instance, station: Ints, start_s: Ints, end_s: Ints) -> Evaluation:
    """`evaluate` for transfers held as columns, which solvers can afford to call in a loop."""
    _check_rules(instance, station, start_s, end_s)
    checkpoints_s = np.array(instance.checkpoints_s)
    transfer_keys = np.zeros(len(station))
    received = np.zeros((len(checkpoints_s), len(instance.stations)))
    for n, offer in enumerate(instance.offers):
        own = np.flatnonzero(station == n)
        first, last = np.searchsorted(offer.slot_start_s, [start_s[own], end_s[own]])
        transfer_keys[own] = [offer.keys[a:b].sum() for a, b in zip(first, last, strict=True)]
        edges = np.bincount(first, minlength=len(offer.keys) + 1) - np.bincount(
            last, minlength=len(offer.keys) + 1
        )
        flown = np.concatenate([[0.0], np.cumsum(offer.keys * np.cumsum(edges)[:-1])])
        # Equation 13: stock counts each slot that has ended, so a transfer may straddle a checkpoint.
        received[:, n] = flown[np.searchsorted(offer.slot_start_s + instance.slot_s, checkpoints_s, "right")]
    index, gains = station_levels(instance, received).min(axis=1), level_gains(instance, received)
    return Evaluation(
        objective=math.fsum(index),
        traffic_index=index,
        stock_keys=received + instance.usable_initial_keys + instance.reserve_keys,
        transfer_keys=transfer_keys,
        station_keys=np.bincount(station, transfer_keys, len(instance.stations)).astype(np.float64),
        binding_stations=tuple(instance.station_names[n] for n in gains.argmin(axis=1)),
        gain=math.fsum(gains.min(axis=1)),
    )


def station_levels(instance: Instance, received_keys: Floats) -> Floats:
    """Equation 14: the index that each station alone would allow; infinite at weight 0."""
    return _per_weight(instance, received_keys + instance.usable_initial_keys)


def level_gains(instance: Instance, received_keys: Floats) -> Floats:
    """The same levels, counted from the initial index."""
    return _per_weight(instance, received_keys + instance.lead_keys)


def _per_weight(instance: Instance, keys: Floats) -> Floats:
    levels = np.full(keys.shape, np.inf)
    np.divide(keys, instance.weights, out=levels, where=instance.weights > 0)
    return levels


def base_objective(instance: Instance) -> float:
    """The objective of the empty schedule."""
    return len(instance.checkpoints_s) * instance.initial_index


def _check_rules(instance: Instance, station: Ints, start_s: Ints, end_s: Ints) -> None:
    pause_s = np.concatenate([np.full(min(1, len(station)), instance.switch_s), start_s[1:] - end_s[:-1]])
    rules = {
        "does not end after it starts": end_s <= start_s,
        "reaches outside the horizon": (start_s < instance.start_s) | (end_s > instance.end_s),
        f"is off the {instance.slot_s} s slot grid": (start_s % instance.slot_s > 0)
        | (end_s % instance.slot_s > 0),
        "starts before the one before it ends": pause_s < 0,
        f"starts within the {instance.switch_s} s switch after the one before it": pause_s
        < instance.switch_s,
    }
    broken = np.array(list(rules.values()))
    if broken.any():
        k = int(broken.any(axis=0).argmax())
        span = (
            f"{instance.station_names[station[k]]} from {format_time(start_s[k])} to {format_time(end_s[k])}"
        )
        raise ScheduleError(f"{span} {list(rules)[int(broken[:, k].argmax())]}", k)
