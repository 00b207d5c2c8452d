"""What deliveries are worth. An objective is one module here, and one line below."""

from ..instance import Instance
from .draw import Draw
from .index import TrafficIndex
from .plugin import PluginValuation
from .served import Served
from .valuation import Valuation

BUILT_IN: dict[str, type[Valuation]] = {"index": TrafficIndex, "draw": Draw, "served": Served}


def valuation_type(instance: Instance) -> type[Valuation]:
    return BUILT_IN[instance.objective] if isinstance(instance.objective, str) else PluginValuation
