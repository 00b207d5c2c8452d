"""Which operating limits a schedule reaches, and what one more unit of each would be worth."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ..common.arrays import Floats
from ..formulation.evaluator import as_columns
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from .page import Table, show


@dataclass(frozen=True)
class LimitUse:
    """The limits of one kind: those that allow the same, to the same station, by the same satellite."""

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
        limit, most = instance.limits[k], index.most[part, k]
        words = f"{most:,.10g} s of transfer" if part else f"{most:,.10g} transfer{'s' * int(most != 1)}"
        words += f" by {limit.satellite}" * bool(limit.satellite) + f" to {limit.station}" * bool(
            limit.station
        )
        kinds[words, part].append(k)
    return [
        LimitUse(
            words,
            "second" if part else "transfer",
            len(own),
            int(reached[part, own].sum()),
            None if tolls is None else float(tolls[part, own].sum()),
        )
        for (words, part), own in kinds.items()
    ]


def limits_table(uses: list[LimitUse], unit: str) -> Table:
    rows = [(f"At most {use.words}", f"1 {use.unit}", use.count, use.reached, use.worth) for use in uses]
    caption = (
        "A limit is reached if it has no room for one more transfer or slot. The worth is what one more unit "
        "in every limit of that kind would add, at the solver's prices. It is an estimate, and tends to be "
        "high: solve again with the limit raised to be sure."
    )
    worth = f"Worth ({unit})" if unit else "Worth"
    return Table(("Limit", "One more", "Limits", "Reached", worth), rows, caption, text_columns=2)


def binding_limits(uses: list[LimitUse], unit: str) -> list[str]:
    """A sentence on the kind that is reached most, among those that have a price."""
    binding = [use for use in uses if use.reached and use.worth != 0]
    if not binding:
        return ["No operating limit is both reached and priced."] * any(use.reached for use in uses)
    use = max(binding, key=lambda use: use.reached)
    worth = f"; one more {use.unit} in each is worth about {show(use.worth)} {unit}".rstrip() * bool(
        use.worth
    )
    return [f"The limit of {use.words} is reached in {use.reached:,} of its {use.count:,} spans{worth}."]
