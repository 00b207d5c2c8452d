"""Sentences that say what limits a schedule, and why its objective is 0 or out of scale."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from ..common.arrays import Bools, Floats
from ..environment.caveats import NOTHING_ON_OFFER, RELAYING
from ..formulation.evaluator import base_objective
from ..formulation.instance import Instance, by_store
from ..formulation.instance_fields import Window
from ..formulation.objectives import BUILT_IN
from ..formulation.objectives.index import station_levels
from ..formulation.result import Result
from .answer import plain_answer
from .limit_use import LimitUse, limit_uses
from .page import percent, show

_MOST_NAMES = 4
_TIED_PRICE_SHARE = 0.99
"""Prices are only as exact as the relaxation, so those this close to the highest count as equal to it."""
_NO_PRICE_SHARE = 1e-4
"""Below this share of the highest, with and without its weight, a price is a remnant of the search."""
_STOCK_SHARE = 0.9
_WEIGHT_SUMS = (0.01, 100.0)


@dataclass(frozen=True)
class Diagnosis:
    """What can be said of a run under any objective. A built-in one may say more, in a subclass."""

    instance: Instance
    result: Result

    priced = "the objective"
    """What a key's price adds to."""
    price_caption = "What one more key would add to the objective, if it came in the period up to that time."
    price_title, unit = "Price (objective per key)", ""

    @property
    def scale(self) -> float:
        """From the objective to `unit`."""
        return 1.0

    def answer(self) -> str:
        return plain_answer(self.result.objective, self.result.bound)

    def verdict(self) -> list[str]:
        """What would mend a result that falls short."""
        return []

    def headlines(self) -> dict[str, object]:
        result = self.result
        return {"Objective": result.objective, "Proven bound": result.bound, "Gap": percent(result.gap)}

    @cached_property
    def limit_uses(self) -> list[LimitUse]:
        """Tolls are seldom unique, and their sum can exceed all that there is to gain."""
        return [
            replace(use, worth=use.worth and self.scale * min(use.worth, self.headroom))
            for use in limit_uses(self.instance, self.result.schedule, self.result.limit_values)
        ]

    @cached_property
    def headroom(self) -> float:
        """No schedule gains more than this over the result, even without operating limits."""
        return np.inf

    def key_prices(self) -> Floats | None:
        """Periods × stores, if the solver found any."""
        return None if self.result.key_values is None else self.result.key_values * self.scale

    def store_prices(self) -> list[float | None]:
        if (prices := self._mean_prices()) is None:
            return [None] * len(self.instance.all_stores)
        slight = [own < _NO_PRICE_SHARE * own.max() for own in (prices, prices * self.instance.weights)]
        return list(np.where(slight[0] & slight[1], 0.0, prices).tolist())

    def limit(self) -> tuple[str, str]:
        """What limits the network, as a headline and as the rest of a sentence that starts "Limited by".

        A good schedule levels the stations, so which of them is lowest is chance. The prices are not.
        """
        if not self._offered.any():
            return "no keys on offer", "the lack of keys on offer."
        if names := self._starved():
            return names, f"the lack of keys on offer to {names}."
        if (prices := self._mean_prices()) is None:
            cause = f"a cause that is not known, since {self.result.solver} found no prices."
            return "not known", cause + self._hint()
        kind = store_word(self.instance)
        if not prices.any():
            return f"no {kind}", f"no {kind}: a further key would add nothing to {self.priced}."
        highest = prices >= _TIED_PRICE_SHARE * prices.max()
        names, worth = list_names(self.instance, highest), f"adds {show(prices.max())} to {self.priced}"
        if highest.sum() == self._counted().sum() > 1:
            return f"all {kind}s alike", f"all {kind}s alike: one more key at any of them {worth}."
        return names, f"{names}, where a key has the highest price: one more {worth}."

    def notes(self) -> list[str]:
        """Why nothing is on offer leads, then why the objective is 0 or out of scale, then the sources."""
        instance, result = self.instance, self.result
        fallback = f"{result.solver} found no schedule in time, so this is the greedy one."
        causes = [note for note in instance.notes if note.startswith(NOTHING_ON_OFFER)]
        remarks = self._remarks()
        # The lack of an offer is the better reason, in place of the first remark: that no keys were sent.
        if not self._offered.any():
            remarks[:1] = [
                "No keys are on offer by the last checkpoint, so no schedule can raise the objective."
            ]
        elif names := self._starved():
            exempt = f"A {store_word(instance)} of weight 0 does not count."
            remarks[:1] = [f"No keys are on offer to {names}, {_rule(instance)}. {exempt}"]
        sources = [
            *plugin_caveat(result.objective_name),
            *instance.notes,
            *assumptions(instance, instance.notes),
        ]
        return list(dict.fromkeys([*causes, *remarks, *sources, *[fallback] * result.fallback]))

    @cached_property
    def _offered(self) -> Floats:
        span = self.instance.between(self.instance.start_s, self.instance.checkpoints_s[-1])
        return np.where(self._counted(), by_store(span, offered_keys(span)), 0.0)

    def _counted(self) -> Bools:
        return np.ones(len(self.instance.all_stores), bool)

    def _mean_prices(self) -> Floats | None:
        return None if (prices := self.key_prices()) is None else prices.mean(axis=0)

    def _starved(self) -> str:
        """The stores that hold the objective still, as they are offered nothing."""
        return ""

    def _hint(self) -> str:
        return ""

    def _remarks(self) -> list[str]:
        return []


class IndexDiagnosis(Diagnosis):
    priced, price_title, unit = "the mean index", "Price (index per key)", "keys per unit weight"
    price_caption = "What one more key would add to the index, on average over the checkpoints still to come."

    def key_prices(self) -> Floats | None:
        values = self.result.key_values
        return None if values is None else values / np.arange(len(values), 0, -1)[:, None]

    def _counted(self) -> Bools:
        return self.instance.weights > 0

    def _mean_prices(self) -> Floats | None:
        return None if self.result.prices is None else self.result.prices.mean(axis=0)

    def _starved(self) -> str:
        starved = _lowest(self.instance) & (self._offered == 0)
        return list_names(self.instance, starved) if starved.any() else ""

    def _hint(self) -> str:
        name, lowest = self.result.binding_station, self.result.binding_stations
        return (
            f" In this schedule {name} is lowest at {lowest.count(name or '')} of {len(lowest)} checkpoints."
        )

    def _remarks(self) -> list[str]:
        keys = np.array([self.result.station_keys[name] for name in self.instance.station_names])
        return explain_objective(self.instance, self.result.objective, keys)


def plugin_caveat(objective_name: str | None) -> list[str]:
    if objective_name in (None, *BUILT_IN):
        return []
    return [f"The objective is the plug-in {objective_name!r}, and every bound rests on its rows."]


def explain_objective(instance: Instance, objective: float, station_keys: Floats) -> list[str]:
    """Remarks on an index that the schedule does not raise, or that stock or weights put out of scale."""
    if instance.objective != "index":
        return []
    base, lowest, remarks = base_objective(instance), _lowest(instance), []
    if objective <= base and (unserved := lowest & (by_store(instance, station_keys) == 0)).any():
        remarks.append(f"No keys go to {list_names(instance, unserved)}, {_rule(instance)}.")
    elif objective <= base:
        remarks.append(
            f"The keys of {list_names(instance, lowest)} come too late or are too few, {_rule(instance)}."
        )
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


def _lowest(instance: Instance) -> Bools:
    """The stores that are worst off at the start."""
    levels = station_levels(instance, np.zeros(len(instance.all_stores)))
    return np.asarray(levels == levels.min())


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


def store_word(instance: Instance) -> str:
    """What the user calls the things that hold keys."""
    return "store" if instance.stores else "station"


def list_names(instance: Instance, chosen: Bools) -> str:
    """Of stores."""
    return in_words(list(compress(instance.store_names, chosen)))


def in_words(items: Sequence[str], most: int = _MOST_NAMES) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _rule(instance: Instance) -> str:
    return f"so the index, which follows the worst-off {store_word(instance)}, does not rise"
