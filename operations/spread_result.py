"""A schedule's scores under sampled weather, and the files that show them."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..common.arrays import Floats
from ..common.output import write_rows
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule
from ..reports import TIME_AXIS, Axis, Figure, Section, Series, Table, write_page
from ..reports.colours import BLUE, INK
from ..reports.diagnosis import explain_objective
from ..reports.network import INDEX_AXIS, index_series
from .output import remove_earlier_output

PERCENTILES = (5, 50, 95)
_TITLES = ("5th percentile", "Median", "95th percentile")


@dataclass(frozen=True, eq=False)
class Spread:
    """The first axis of each array is the sample."""

    instance: Instance
    """For its stations, checkpoints and notes. Its keys are those of a clear sky."""
    traffic_index: Floats
    station_keys: Floats
    schedule: Schedule = ()

    @property
    def objective(self) -> Floats:
        return np.asarray(self.traffic_index.sum(axis=1))

    @property
    def percentiles(self) -> dict[str, list[float]]:
        """The 5th, 50th and 95th of each total. Each is taken alone, so they do not add up."""
        totals = {
            "objective": self.objective,
            "last traffic index": self.traffic_index[:, -1],
            "keys": self.station_keys.sum(axis=1),
        }
        for name, keys in zip(self.instance.station_names, self.station_keys.T, strict=True):
            totals[f"keys at {name}"] = keys
        return {name: np.percentile(values, PERCENTILES).tolist() for name, values in totals.items()}

    def __repr__(self) -> str:
        return f"<Spread for {self.instance.name}: {len(self.objective):,} samples>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of spread.csv."""
        columns = ("quantity", *(f"p{p}" for p in PERCENTILES))
        return [dict(zip(columns, row, strict=True)) for row in spread_table(self).rows]

    def write(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write spread.csv and report.html."""
        remove_earlier_output(folder, scored=self.schedule)
        write_rows(Path(folder, "spread.csv"), self.rows())
        if not report:
            return
        objectives = zip(_TITLES, self.percentiles["objective"], strict=True)
        write_page(
            Path(folder, "report.html"),
            f"Spread over weather for {self.instance.name}",
            [_section(self)],
            headlines={f"Objective, {title.lower()}": value for title, value in objectives},
            notes=spread_notes(self),
        )


def spread_notes(spread: Spread) -> list[str]:
    """The instance's notes, and why the objective of the median sample is 0 or out of scale."""
    # The upper of two middle samples, so that no remark on an objective of 0 stands beside a higher median.
    k = np.argsort(spread.objective)[len(spread.objective) // 2]
    remarks = explain_objective(spread.instance, spread.objective[k], spread.station_keys[k])
    return [
        *spread.instance.notes,
        *(f"In the median sample: {remark}" for remark in remarks),
    ]


def spread_table(spread: Spread) -> Table:
    rows = [(name, *values) for name, values in spread.percentiles.items()]
    return Table(("Quantity", *_TITLES), rows, "Each row is ranked alone, so the rows do not add up.")


def _section(spread: Spread) -> Section:
    percentiles = np.percentile(spread.traffic_index, PERCENTILES, axis=0)
    low, median, high = (index_series(spread.instance, "Median", index, INK) for index in percentiles)
    band = Series("5th to 95th percentile", low.x, low.y, "band", BLUE, high.y)
    samples = len(spread.objective)
    curve = Series("", np.sort(spread.objective), 100 * np.arange(1, samples + 1) / samples, "step", BLUE)
    objective, below = Axis("Objective (keys per unit weight)"), Axis("Samples at or below (%)")
    return Section(
        "Spread over weather",
        [
            "The schedule is flown unchanged in every sample. One that was made for known weather "
            "does far worse in any other; replay shows what planning afresh each night achieves.",
            Figure("spread-index", "Traffic index", TIME_AXIS, INDEX_AXIS, [band, median], wide=False),
            Figure("spread-objective", "Objective", objective, below, [curve], wide=False),
            spread_table(spread),
        ],
    )
