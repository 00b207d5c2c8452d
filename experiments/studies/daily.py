"""Any built-in objective in keys a day, which is the unit in which designs are compared."""

from ...common.times import DAY_S
from ...formulation.instance import Instance
from ...reports.answer import draw_start_s


def consumes(instance: Instance) -> bool:
    return instance.objective in ("draw", "served")


def daily_factor(instance: Instance) -> float:
    """Keys a day, over all stores, for each unit of the objective. A plug-in's objective stays as it is.

    For the index it is the steady growth of the stocks, in proportion to the weights, that would score so.
    """
    weight = float(instance.weights.sum())
    if instance.objective == "index":
        days = sum(time_s - instance.start_s for time_s in instance.checkpoints_s) / DAY_S
        return weight / days if days else weight
    if instance.objective == "served":
        return DAY_S / (instance.checkpoints_s[-1] - draw_start_s(instance))
    return weight if instance.objective == "draw" else 1.0


def daily_title(instance: Instance) -> str:
    titles = {"index": "Steady growth of the stocks", "draw": "Sustained draw", "served": "Demand served"}
    return (
        f"{titles[instance.objective]} (keys a day)" if isinstance(instance.objective, str) else "Objective"
    )


def supply_title(instance: Instance) -> str:
    """Of what `study` and `sweep` compare. Under the index, that is the mean weekly index in keys a day."""
    return daily_title(instance) if consumes(instance) else "Mean supply (keys a day)"


def weekly_as_daily(instance: Instance, weekly_index: float) -> float:
    return weekly_index * float(instance.weights.sum()) / 7


def daily_unit(instance: Instance) -> str:
    """To follow a number."""
    return " keys a day" * isinstance(instance.objective, str)
