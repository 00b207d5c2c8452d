"""Parameters that beat a solver's own defaults at some horizon. `benchmarks/tune_defaults.py` finds them."""

import math
import tomllib
from pathlib import Path
from typing import Any

from ...common.times import parse_duration
from ...formulation.instance import Instance
from ...formulation.result import Scalar
from .interface import Solver
from .registry import is_built_in

HORIZONS = ("2d", "7d", "30d", "1y")
DEFAULTS_FILE = Path(__file__).with_name("defaults.toml")


def nearest_horizon(instance: Instance) -> str:
    """Nearest by ratio, so a fortnight is a week, and a third of a year is a year."""
    length_s = instance.end_s - instance.start_s
    return min(HORIZONS, key=lambda horizon: abs(math.log(parse_duration(horizon) / length_s)))


def horizon_defaults(solver: Solver[Any], instance: Instance) -> dict[str, Scalar]:
    """What to set beneath the user's own parameters. Empty where tuning found nothing better."""
    if not is_built_in(solver):  # A plug-in may bear a built-in's name.
        return {}
    studies = tomllib.loads(DEFAULTS_FILE.read_text(encoding="utf-8"))
    return dict(studies.get(solver.name, {}).get(nearest_horizon(instance), {}).get("params", {}))
