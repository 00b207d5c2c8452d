"""The objective of a whole span and its proven bound, in the units of a weekly index."""

from dataclasses import dataclass, replace

import numpy as np

from ...common.arrays import Ints
from ...common.times import WEEK_S
from ...formulation.evaluator import base_objective
from ...formulation.instance import Instance
from ...formulation.service_level import ServiceLevel, Weekly, week_ends_s
from ...formulation.supply.grid import Grid
from ..comparison.metrics import checked_bound
from .daily import consumes


@dataclass(frozen=True, eq=False)
class SpanScore:
    objective: float | None
    """None where no schedule was made."""
    bound: float | None
    """On every schedule of the whole span. The bounds of a rolling horizon's stages do not give one."""
    initial_index: float
    checkpoints_after_s: Ints
    """Counted from the start."""
    uncontested: Weekly | None
    """The weeks if each station had every satellite to itself. It is there only beside an index's bound."""

    @classmethod
    def of(cls, instance: Instance, objective: float | None, bound: float | None) -> "SpanScore":
        if objective is not None and bound is not None:
            bound = checked_bound(bound, objective, base_objective(instance))
        after_s = np.array(instance.checkpoints_s, np.int64) - instance.start_s
        uncontested = None
        if bound is not None and not consumes(instance):
            weekly = replace(instance, checkpoints_s=week_ends_s(instance.start_s, instance.end_s))
            uncontested = Weekly.of_totals(instance, Grid.of(weekly).offered_keys)
        return cls(objective, bound, instance.initial_index, after_s, uncontested)

    def service_level_bound(self, service: ServiceLevel, level: float) -> float | None:
        """No schedule has a higher index at this level.

        Let a schedule sustain c > 0 with at most k failed weeks. Of the last k + 1 weeks that have ended by
        a checkpoint, one was met, and λ never falls. So λ there is at least c·d, where d is the weeks of
        drawing by the earliest of them. At checkpoints with fewer such weeks it is at least the initial
        index. The sum of all these is at most the objective, and so at most the bound.

        That says little where one poor week sets the index. But no week's λ is above the uncontested one.
        """
        if self.bound is None or self.uncontested is None:
            return None
        ceiling = ServiceLevel(self.uncontested, service.warm_up_s).index(level)
        may_fail = len(service.binding_weeks(level)) - 1
        ends_s = service.weekly.ends_s - service.weekly.start_s
        ends_s = ends_s[ends_s > service.warm_up_s]
        week = np.searchsorted(ends_s, self.checkpoints_after_s, "right") - 1 - may_fail
        drawn_weeks = float((ends_s[week[week >= 0]] - service.warm_up_s).sum()) / WEEK_S
        left = max(0.0, self.bound - self.initial_index * int((week < 0).sum()))
        return min(left / drawn_weeks, ceiling) if drawn_weeks else ceiling

    def per_week(self, objective: float | None) -> float | None:
        """The c for which an index of c·t, after t weeks, would give this objective."""
        weeks = float(self.checkpoints_after_s.sum()) / WEEK_S
        return objective / weeks if objective is not None and weeks else None
