"""Sentences that say what limits a schedule, and why its objective is 0 or out of scale."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..common.arrays import Bools, Floats
from ..environment.caveats import NOTHING_ON_OFFER, RELAYING
from ..formulation.evaluator import base_objective
from ..formulation.instance import Instance
from ..formulation.instance_fields import Window
from ..formulation.objectives.index import station_levels
from ..formulation.result import Result
from .page import percent, show

_RULE = "so the index, which follows the worst-off station, does not rise"
_MOST_NAMES = 4
_TIED_PRICE_SHARE = 0.99
"""Prices are only as exact as the relaxation, so those this close to the highest count as equal to it."""
_NO_PRICE_SHARE = 1e-4
"""Below this share of the highest, with and without its weight, a price is a remnant of the search."""
_STOCK_SHARE = 0.9
_WEIGHT_SUMS = (0.01, 100.0)


def limiting_stations(instance: Instance, result: Result) -> tuple[str, str]:
    """What limits the network, as a headline and as the rest of a sentence that starts "Limited by".

    A good schedule levels the stations, so which of them is lowest is chance. The prices are not.
    """
    if not (offered := _keys_on_offer(instance)).any():
        return "no keys on offer", "the lack of keys on offer."
    if (unreachable := _lowest(instance) & (offered == 0)).any():
        return (names := list_names(instance, unreachable)), f"the lack of keys on offer to {names}."
    if result.prices is None:
        times = f"{result.binding_stations.count(result.binding_station)} of {len(result.binding_stations)}"
        lowest = f"In this schedule {result.binding_station} is lowest at {times} checkpoints."
        return "not known", f"a cause that is not known, since {result.solver} found no prices. {lowest}"
    prices = result.prices.mean(axis=0)
    highest = prices >= _TIED_PRICE_SHARE * prices.max()
    names, worth = list_names(instance, highest), f"adds {show(prices.max())} to the mean index"
    if highest.sum() == np.count_nonzero(instance.weights) > 1:
        return "all stations alike", f"all stations alike: one more key at any of them {worth}."
    return names, f"{names}, where a key has the highest price: one more {worth}."


def mean_prices(instance: Instance, result: Result) -> list[float | None]:
    """What one more key at each station adds to the mean index, if the solver found prices."""
    if result.prices is None:
        return [None] * len(instance.stations)
    prices = result.prices.mean(axis=0)
    slight = [own < _NO_PRICE_SHARE * own.max() for own in (prices, prices * instance.weights)]
    return list(np.where(slight[0] & slight[1], 0.0, prices).tolist())


def explain_objective(instance: Instance, objective: float, station_keys: Floats) -> list[str]:
    """Remarks on an objective that the schedule does not raise, or that stock or weights put out of scale."""
    base, lowest, remarks = base_objective(instance), _lowest(instance), []
    if objective <= base and (unserved := lowest & (station_keys == 0)).any():
        remarks.append(f"No keys go to {list_names(instance, unserved)}, {_RULE}.")
    elif objective <= base:
        remarks.append(f"The keys of {list_names(instance, lowest)} come too late or are too few, {_RULE}.")
    elif base > _STOCK_SHARE * objective > 0:
        gain = f"the schedule adds {show(objective - base)}, and gaps and shares are of that gain"
        remarks.append(f"The initial stock alone gives {percent(base / objective)} of the objective; {gain}.")
    if objective < 0:
        names = list_names(instance, (instance.usable_initial_keys < 0) & (instance.weights > 0))
        remarks.append(f"The objective is negative, since the stock starts below the reserve at {names}.")
    if not _WEIGHT_SUMS[0] <= (total := instance.weights.sum()) <= _WEIGHT_SUMS[1]:
        remarks.append(f"The weights add up to {show(total)}, and the index is in keys per unit of weight.")
    return remarks


def assumptions(instance: Instance, shown: Sequence[str]) -> list[str]:
    """What a score of a constellation takes for granted, unless the notes that are `shown` say it."""
    if len(instance.satellites) < 2 or any(RELAYING in note for note in shown):
        return []
    return [f"Stock is summed over {len(instance.satellites):,} satellites, {RELAYING}"]


def run_notes(instance: Instance, result: Result) -> list[str]:
    """Why nothing is on offer leads, then why the objective is 0 or out of scale, then the sources."""
    station_keys = np.array([result.station_keys[name] for name in instance.station_names])
    fallback = [f"{result.solver} found no schedule in time, so this is the greedy one."] * result.fallback
    causes = [note for note in instance.notes if note.startswith(NOTHING_ON_OFFER)]
    remarks, offered = explain_objective(instance, result.objective, station_keys), _keys_on_offer(instance)
    # The lack of an offer is the better reason, in place of the first remark: that no keys were sent.
    if not offered.any():
        remarks[:1] = ["No keys are on offer by the last checkpoint, so no schedule can raise the objective."]
    elif (unreachable := _lowest(instance) & (offered == 0)).any():
        names = list_names(instance, unreachable)
        remarks[:1] = [f"No keys are on offer to {names}, {_RULE}. A station of weight 0 does not count."]
    sources = [*instance.notes, *assumptions(instance, instance.notes)]
    return list(dict.fromkeys([*causes, *remarks, *sources, *fallback]))


def _lowest(instance: Instance) -> Bools:
    """The stations that are worst off at the start."""
    levels = station_levels(instance, np.zeros(len(instance.stations)))
    return np.asarray(levels == levels.min())


def _keys_on_offer(instance: Instance) -> Floats:
    """For each station, the keys that could count towards the index."""
    counted = instance.between(instance.start_s, instance.checkpoints_s[-1])
    return np.where(instance.weights > 0, offered_keys(counted), 0.0)


def offered_keys(instance: Instance) -> Floats:
    """For each station, the sum of the most that one transfer yields in each of its windows."""
    keys = dict.fromkeys(instance.station_names, 0.0)
    for window in instance.windows:
        keys[window.station] += most_keys(window, instance)
    return np.array(list(keys.values()))


def most_keys(window: Window, instance: Instance) -> float:
    """The most that one transfer in the window yields."""
    least = max(1, int(-(-instance.min_transfer_s // instance.slot_s)))
    if window.transfer_keys is not None:
        return float(window.transfer_keys[:, least - 1 :].max(initial=0))
    return float(window.keys.sum()) if len(window.keys) >= least else 0.0


def list_names(instance: Instance, chosen: Bools) -> str:
    names = list(compress(instance.station_names, chosen))
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES - 1 :] = [f"{len(names) - _MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
