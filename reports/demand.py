"""What a schedule does for a demand: each store's account, the store and the weeks that bind, and why."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.output import rows_text
from ..common.times import DAY_S
from ..environment.caveats import states_demand
from ..formulation.evaluator import Evaluation, as_columns, evaluate
from ..formulation.instance import Instance, under_index, with_stores
from ..formulation.limits import MAX_WEIGHT, MIN_WEIGHT
from ..formulation.objectives.accounts import Accounts, Shortage
from ..formulation.objectives.stores import Stores
from ..formulation.objectives.valuation import Valuation
from ..formulation.real_time import follow_schedule
from ..formulation.schedule import Schedule
from ..formulation.supply.grid import Grid
from ..solvers.search.greedy import greedy_assignment
from .answer import at_least, draw_start_s, meets, span_words
from .diagnosis import list_names
from .figure import Axis, Figure, Series
from .network import store_colours, store_series
from .page import Section, Table
from .remedies import remedies

ASSUMED = (
    "This assumes that the weather is known in advance, that a period's draw is taken at its end, "
    "and that the stores may end empty."
)
_PROBE = 1e-6
"""Asked for this share more than it can give, a store shows where it runs dry."""
_LEAST_DEMAND = 1e-30
_CLOSE = 1.01
_FLOWS = ("delivered", "drawn", "expired", "spilled", "missed")


@dataclass(frozen=True, eq=False)
class Supply:
    """A schedule under `draw` or `served`, with its evaluation."""

    instance: Instance
    schedule: Schedule
    evaluation: Evaluation
    has_all_windows: bool = True
    """Without them, nothing is said of what was on offer."""

    @property
    def objective(self) -> float:
        return self.evaluation.objective

    @property
    def deliveries(self) -> Floats:
        return self.evaluation.deliveries

    @cached_property
    def asked_per_day(self) -> Floats:
        """The draw that is sustained. Where that is 0, a stated demand shows more."""
        as_stated = states_demand(self.instance) and (self._serves or not self.objective)
        return self.instance.weights * (1.0 if as_stated else self.objective)

    @cached_property
    def accounts(self) -> Accounts:
        return Accounts.of(self.instance, self.deliveries, self.asked_per_day)

    def rows(self) -> list[dict[str, object]]:
        """The rows of accounts.csv."""
        instance, accounts = self.instance, self.accounts
        columns = {
            "store": instance.store_names,
            "asked_keys_per_day": self.asked_per_day.tolist(),
            "sustainable_keys_per_day": [
                draw * weight if weight else None
                for draw, weight in zip(self._draws.tolist(), instance.weights.tolist(), strict=True)
            ],
            "initial": accounts.initial.tolist(),
            **{name: getattr(accounts, name).sum(axis=0).tolist() for name in _FLOWS},
            "left": accounts.left[-1].tolist(),
            "longest_wait_days": (self._waits_s / DAY_S).tolist(),
            "dry_days_if_steady": self._dry_days,
        }
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def files(self) -> dict[str, str]:
        return {"accounts.csv": rows_text(self.rows())}

    def table(self) -> Table:
        header = ("Store", "Asked a day", "Could give", "Initial", *map(str.capitalize, _FLOWS), "Left")
        rows = []
        for row in self.rows():
            name, *numbers, wait_days, dry_days = row.values()
            shown = (at_least(own) if isinstance(own, float) else None for own in numbers[:2])
            # Whole keys, unless the amounts are so small that nothing would be left of them.
            keys = (round(own, 0 if self.deliveries.sum() > 1e3 else 3) for own in np.array(numbers[2:]))
            rows.append((name, *shown, *map(float, keys), f"{wait_days:,.1f} days", f"{dry_days:,.1f} days"))
        caption = (
            "Keys above the reserve, up to the last checkpoint. Could give is the most keys a day that the "
            "store would sustain on this schedule. The wait is its longest time without a transfer. "
            "The last column is the time that it would be dry if keys were drawn steadily."
        )
        return Table((*header, "Longest wait", "Dry if steady"), rows, caption)

    def section(self) -> Section:
        instance, accounts = self.instance, self.accounts
        times_s, time = self._edges_s, Axis("Checkpoint (UTC)", "time")
        stock = np.vstack([accounts.initial, accounts.left])
        series, caption = store_series(instance, times_s, stock), "What is left after each period's draw."
        if self._binding:
            n, shortage = self._binding
            ends_s, top = times_s[[shortage.first, shortage.end]], [stock.max() or 1.0] * 2
            colour = store_colours(instance)[instance.store_names[n]]
            series.insert(0, Series("", ends_s, [0.0, 0.0], "band", colour, top))
            caption += f" The shade marks the time in which {instance.store_names[n]} is the limit."
        figures = [
            Figure("stock", "Stock in each store", time, Axis("Keys above the reserve"), series, caption)
        ]
        losses = {name: keys for name in _FLOWS[2:] if (keys := getattr(accounts, name)).any()}
        for name, keys in losses.items():
            lines = store_series(instance, times_s, np.cumsum(np.vstack([0 * keys[0], keys]), axis=0))
            title = f"Keys {name} so far"
            figures.append(Figure(name, title, time, Axis("Keys"), lines, wide=len(losses) != 2))
        return Section("Stores", [self.table(), *figures, ASSUMED])

    def in_operation(self) -> str:
        """What the two assumptions of a design hide, and where to see that."""
        days = self._dry_days
        found = "this schedule would leave no store dry"
        if max(days) >= 0.05:
            name = self.instance.store_names[int(np.argmax(days))]
            found = f"this schedule would leave {name} dry for {max(days):,.1f} days, the most of any store"
        return (
            f"If keys were drawn steadily, and not at each period's end, {found}. "
            "It also knows the weather in advance; `satqkd replay` shows what forecasts achieve."
        )

    @cached_property
    def _dry_days(self) -> list[float]:
        keys = self.evaluation.transfer_keys.tolist()
        schedule = (replace(t, keys=own) for t, own in zip(self.schedule, keys, strict=True))
        return [own.dry_s / DAY_S for own in follow_schedule(self.instance, schedule, self.asked_per_day)]

    def limit(self) -> tuple[str, str]:
        """As `Diagnosis.limit`."""
        if not self._binding:
            most = at_least(self._draws.min(), 3)
            return "the demand", f"the demand: this schedule would sustain {most} times as much."
        (n, shortage), instance = self._binding, self.instance
        name, when = instance.store_names[n], span_words(*self._edges_s[[shortage.first, shortage.end]])
        if self._serves:
            total, part = (_keys(own) for own in (self.accounts.missed[:, n].sum(), shortage.missed_keys))
            missed = f"{total}," if total == part else f"{total}, {part.split(' key')[0]} of them"
            return name, f"{name}, which misses the most: {missed} {when}. {self._cause(n, shortage)}"
        close = (self._draws <= _CLOSE * self.objective) & (np.arange(len(self._draws)) != n)
        found, more = f"{name}, {when}. {self._cause(n, shortage)}", "under 1% more"
        if close.any():
            found += f" {list_names(instance, close)} could give {more if self.objective else 'none either'}."
        return name, found

    def verdict(self, bound: float | None = None, *, any_schedule: bool = False) -> Iterator[str]:
        """Where the draw is 0 or the demand is missed: whether the schedule is to blame, and the remedies.

        With `any_schedule` the question is about the design, so the remedies may be for another schedule.
        """
        instance = self.instance
        if meets(instance, self.objective) if states_demand(instance) else self.objective:
            return
        if states_demand(instance):
            missed = Accounts.of(instance, self.deliveries, instance.weights).missed.sum()
            found = f"Asked for the whole demand, this schedule misses {_keys(missed)}."
            if bound is not None and meets(instance, bound):
                found += (
                    " The bound leaves it open whether another meets the demand; solve for longer to tell."
                )
            elif bound is not None:
                found += " No schedule can meet the demand."
            yield found
        fairer = self._fairer_deliveries() if any_schedule and not self._serves else None
        other = [] if fairer is None else remedies(instance, fairer, self.objective, "another schedule")
        sentences = other or remedies(instance, self.deliveries, self.objective, "this schedule")
        yield from sentences + ["A new solve with such a change may do better still."] * bool(sentences)

    def _cause(self, n: int, shortage: Shortage) -> str:
        instance, carried = self.instance, _keys(shortage.carried_keys)
        start_s, end_s = self._edges_s[[shortage.first, shortage.end]].tolist()
        life = f"as keys expire after {(instance.key_life_s or 0) / DAY_S:.4g} days"
        opening = {
            "start": f"It starts with {carried} above the reserve",
            "life": f"It brings {carried} into that time, {life},",
            "capacity": f"It brings {carried} into that time, which is all that it can hold,",
            "earlier": "It is empty from an earlier shortage,",
        }[shortage.held_by]
        days = (end_s - max(start_s, draw_start_s(instance))) / DAY_S
        found = f"{opening} and receives {_keys(shortage.delivered_keys)}, for {days:,.5g} days of drawing."
        found = found.replace(" 1 days", " 1 day")
        if shortage.delivered_keys or not self.has_all_windows:
            return found
        offered = np.flatnonzero(self._valuation.offers[: shortage.end, n])
        if len(offered) and offered[-1] >= shortage.first:
            return f"{found} Keys are on offer to it then, but this schedule sends none."
        if not len(offered):
            return f"{found} No key is on offer to it in that time."
        return f"{found} No key is on offer to it {span_words(self._edges_s[offered[-1] + 1], end_s)}."

    def _fairer_deliveries(self) -> Floats | None:
        """Those of a quick schedule for another objective, if its worst-served store does better.

        Once one bad spell has set the draw, that store is sent no more than it then needs. Remedies for such
        a schedule would be far larger than they have to be.
        """
        instance, weights = self.instance, self.instance.weights
        if not states_demand(instance):
            days = (instance.checkpoints_s[-1] - draw_start_s(instance)) / DAY_S
            weights = weights * (self.deliveries.sum() / days / weights.sum())
        pairs = zip(
            instance.all_stores,
            np.clip(weights, MIN_WEIGHT, MAX_WEIGHT) * (instance.weights > 0),
            strict=True,
        )
        stores = (replace(store, weight=weight) for store, weight in pairs)
        grids = map(Grid.of, (with_stores(instance, stores, objective="served"), under_index(instance)))
        quick = (evaluate(instance, grid.schedule(greedy_assignment(grid))).deliveries for grid in grids)

        def worst_miss(deliveries: Floats) -> float:
            missed = Accounts.of(instance, deliveries, weights).missed.sum(axis=0)
            return float((missed / np.maximum(weights, MIN_WEIGHT)).max())

        best = min(quick, key=worst_miss)
        return best if worst_miss(best) < worst_miss(self.deliveries) else None

    @cached_property
    def _valuation(self) -> Valuation:
        return Grid.of(self.instance).valuation

    @property
    def _serves(self) -> bool:
        return self.instance.objective == "served"

    @cached_property
    def _edges_s(self) -> Ints:
        return np.array([self.instance.start_s, *self.instance.checkpoints_s])

    @cached_property
    def _draws(self) -> Floats:
        return Stores.of(self.instance).draws(self.deliveries).draw

    @cached_property
    def _binding(self) -> tuple[int, Shortage] | None:
        """The store that sets the draw, or that misses the most."""
        accounts, n = self.accounts, int(self.accounts.missed.sum(axis=0).argmax())
        if not self._serves:
            instance, deliveries, n = self.instance, self.deliveries, int(self._draws.argmin())
            probe = self.objective * (1 + _PROBE) * instance.weights
            if not self.objective:
                probe += _LEAST_DEMAND
                # A store that runs dry even with all that is on offer is the cause, whatever the schedule.
                offers = self._valuation.offers[:-1]
                draws = Stores.of(instance).draws(offers + deliveries).draw
                if self.has_all_windows and not draws.min():
                    deliveries, n = offers + deliveries, int(draws.argmin())
            accounts = Accounts.of(instance, deliveries, probe)
        return (n, accounts.shortage(n)) if accounts.missed[:, n].any() else None

    @cached_property
    def _waits_s(self) -> Floats:
        """The start and the last checkpoint count as the ends of a wait."""
        instance, transfers = self.instance, as_columns(self.instance, self.schedule)
        useful = self.evaluation.transfer_keys > 0
        waits_s, last_s = np.zeros(len(instance.all_stores)), instance.checkpoints_s[-1]
        for n in range(len(waits_s)):
            own = useful & (instance.store_of[transfers.station] == n) & (transfers.start_s < last_s)
            ends_s, starts_s = np.sort(transfers.end_s[own]), np.sort(transfers.start_s[own])
            waits_s[n] = (np.append(starts_s, last_s) - np.append(instance.start_s, ends_s)).max(initial=0)
        return waits_s


def _keys(count: float) -> str:
    number = f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
    return {"0": "no key", "1": "1 key"}.get(number, f"{number} keys")
