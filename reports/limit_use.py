"""Which operating limits a schedule reaches, and what one more unit of each would be worth."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..formulation.evaluator import as_columns
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from .page import Table, show

_MOST_SENTENCES = 3


@dataclass(frozen=True)
class LimitUse:
    """The limits of one kind: those that allow the same, to the same station."""

    words: str
    unit: str
    count: int
    reached: int
    """How many of them leave no room for one more transfer, or for one more slot."""
    worth: float | None
    """The sum of their tolls, on one more `unit` in each."""


def limit_uses(instance: Instance, schedule: Schedule, tolls: Floats | None) -> list[LimitUse]:
    """`tolls` is shaped like `Result.limit_values`, in any unit."""
    if not instance.limits:
        return []
    index, (station, start_s, end_s, satellite) = instance.limit_index, as_columns(instance, schedule)
    reached = index.use(satellite, station, start_s, end_s) + np.array([[1], [instance.slot_s]]) > index.most
    kinds = defaultdict(list)
    for part, k in np.argwhere(np.isfinite(index.most)).tolist():
        limit = instance.limits[k]
        kinds[part, index.most[part, k], limit.satellite is None, limit.station].append(k)
    uses = []
    for (part, most, _, station_name), own in kinds.items():
        words = f"{most:,.10g} s of transfer" if part else f"{most:,.10g} transfer{'s' * int(most != 1)}"
        if satellites := {instance.limits[k].satellite for k in own} - {None}:
            words += " by a satellite" if len(satellites) > 1 else f" by {satellites.pop()}"
        words += f" to {station_name}" * bool(station_name)
        worth = None if tolls is None else float(tolls[part, own].sum())
        count = int(reached[part, own].sum())
        uses.append(LimitUse(words, "second" if part else "transfer", len(own), count, worth))
    return uses


def limits_table(uses: list[LimitUse], unit: str) -> Table:
    rows = [(f"At most {use.words}", use.count, use.reached, f"1 {use.unit}", use.worth) for use in uses]
    caption = (
        "A span, such as a pass or a night, has reached its limit if it has no room for one more transfer or "
        "slot. The worth is that of one more unit in every span, at the prices of the solver's relaxation. "
        "It is a rate at the margin, and a whole unit may add far less: solve with the limit raised to know."
    )
    worth = f"Worth ({unit})" if unit else "Worth"
    return Table(("Limit", "Spans", "Reached", "One more", worth), rows, caption)


def binding_limits(uses: list[LimitUse], unit: str) -> list[str]:
    """A sentence on each of the kinds that are reached most, but for those whose price is known to be 0."""
    binding = sorted((use for use in uses if use.reached and use.worth != 0), key=lambda use: -use.reached)
    sentences = []
    for use in binding[:_MOST_SENTENCES]:
        found = f"The limit of {use.words} is reached in {use.reached:,} of {use.count:,} spans."
        if use.worth:
            worth = f"{show(float(f'{use.worth:.2g}'))} {unit}".rstrip()
            found += f" One more {use.unit} in each is priced at {worth}; the true gain may be far less."
        sentences.append(found)
    if binding or not uses:
        return sentences
    if any(use.reached for use in uses):
        return ["The operating limits that are reached cost nothing at the solver's prices."]
    return ["No operating limit is reached."]
