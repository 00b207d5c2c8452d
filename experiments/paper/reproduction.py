"""`paper`: the 26 orbits and 10 sets of weights of the published study."""

import warnings
from dataclasses import dataclass
from os import PathLike
from typing import Any, Unpack, overload

import numpy as np

from ...common.calls import entry_point
from ...common.errors import InputWarning
from ...common.output import Writable
from ...common.progress import ShowProgress
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...formulation.files.folder import Output
from ...formulation.service_level import DEFAULT_LEVEL
from ..studies.designs import WEIGHT_NOISE, Design, perturbed, with_weights
from ..studies.rolling import Method, MethodOptions
from ..studies.sweep import Sweep, run_designs
from ..studies.sweep_row import SweepRow
from . import published

TIME_LIMIT_S = 6.0
"""At this limit 216 solves take under 11 minutes on two cores, even if none reaches its gap."""

LONDON = "London"
RAAN, WEIGHT = "orbit.raan_deg", "stations.London.weight"

TABLE_COLUMNS = ("published_keys", "service_level_keys", "mean_weekly_keys")
TableRow = tuple[float | str, int, float, float]


@dataclass(frozen=True, eq=False)
class Paper(Writable):
    """The tables have what was varied, and then `TABLE_COLUMNS`, for the designs that were solved."""

    _written_by = "experiments.paper.report"

    sweep: Sweep

    def __repr__(self) -> str:
        return f"Paper({len(self.sweep.rows)} designs{', interrupted' * self.sweep.interrupted})"

    @property
    def interrupted(self) -> bool:
        return self.sweep.interrupted

    @overload
    def rows(self) -> list[dict[str, object]]: ...
    @overload
    def rows(self, key: str) -> dict[Any, SweepRow]: ...
    def rows(self, key: str | None = None) -> list[dict[str, object]] | dict[Any, SweepRow]:
        """A row for each design, as in sweep.csv. With a scenario key: the designs by its value."""
        if key is None:
            return self.sweep.rows()
        return {row.values[key]: row for row in self.sweep.rows if key in row.values}

    @property
    def chosen(self) -> SweepRow | None:
        """The orbit that the paper chose, on which Table 3 and most figures rest."""
        return self.rows(RAAN).get(published.BEST_RAAN_DEG)

    @property
    def table_2(self) -> list[TableRow]:
        return [(raan, published.TABLE_2[raan], *_keys(row, LONDON)) for raan, row in self.rows(RAAN).items()]

    @property
    def table_3(self) -> list[TableRow]:
        row = self.chosen
        return [(name, keys, *_keys(row, name)) for name, keys in published.TABLE_3.items()] if row else []

    @property
    def table_4(self) -> list[TableRow]:
        return [(w, published.TABLE_4[w], *_keys(row, LONDON)) for w, row in self.rows(WEIGHT).items()]

    @property
    def correlation(self) -> float | None:
        """Of the mean weekly index with the published Table 2."""
        columns = np.array([(row[1], row[3]) for row in self.table_2]).T
        if len(self.table_2) < 3 or not columns.std(axis=1).all():
            return None
        return float(np.corrcoef(columns)[0, 1])


def _keys(row: SweepRow, station: str) -> tuple[float, float]:
    return row.weights[station] * row.service_level_index, row.weights[station] * row.mean_weekly_index


@entry_point
def paper(
    source: Source | Scenario | None = None,
    *,
    out: str | PathLike[str] | None = None,
    report: bool = False,
    warm_up: str | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: ShowProgress = None,
    **method: Unpack[MethodOptions],
) -> Paper:
    """Repeat the paper's study, on 2013 to 2018 with synthetic weather, or on a scenario's span and weather.

    With `out`, the tables are saved there, and a rerun resumes. `method` is as for `study`.
    """
    if method.get("time_limit_s") is None and method.get("work_limit") is None:
        method["time_limit_s"] = TIME_LIMIT_S
    given = None if source is None else load_scenario(source)
    how, scenario, inputs = Method.of(method), paper_scenario(given), input_files(given)
    if out is not None:
        Output(out, "paper", inputs, report).check()
    orbits = {raan: Design({RAAN: raan}, scenario.with_values({RAAN: raan})) for raan in published.TABLE_2}
    weights = [_reweighted(scenario, w, how.seed, draw) for draw, w in enumerate(published.TABLE_4, 1)]
    runner = {"jobs": jobs, "scheduler": scheduler, "progress": progress}
    designs, chosen = [*orbits.values(), *weights], orbits[published.BEST_RAAN_DEG]
    result = Paper(
        run_designs(
            scenario, designs, how, inputs, out, DEFAULT_LEVEL, warm_up, runner, keep_schedule_of=chosen
        )
    )
    if out is not None:
        result.write(out, report=report)
    return result


def paper_scenario(source: Source | Scenario | None) -> Scenario:
    """All but the span and the weather is the paper's, or the numbers would not compare."""
    scenario = Scenario(name="paper")
    if source is not None:
        own = load_scenario(source)
        scenario = scenario.with_values(
            {"horizon.start": own.horizon.start, "horizon.end": own.horizon.end, "weather": own.weather}
        )
        parts = ("reserve_keys", "horizon", "orbit", "visibility", "link", "sites")
        if ignored := [part for part in parts if getattr(own, part) != getattr(scenario, part)]:
            message = f"only the start, end and weather of {own.name} are used, not its {', '.join(ignored)}"
            warnings.warn(message, InputWarning, stacklevel=2)
    return scenario.with_values({"link.key_bits": published.KEY_BITS})


def _reweighted(scenario: Scenario, london_weight: float, seed: int, draw: int) -> Design:
    """London gets a weight from Table 4. The others' were not published, so they are drawn afresh."""
    london = np.array([site.name == LONDON for site in scenario.sites])
    others = perturbed(scenario, WEIGHT_NOISE, seed, draw) * ~london
    weights = np.where(london, london_weight, others * (1 - london_weight) / others.sum())
    return Design({WEIGHT: london_weight}, with_weights(scenario, weights))
