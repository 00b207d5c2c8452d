"""The table and the report of a schedule's spread over weather."""

from pathlib import Path

import numpy as np

from ..common.output import write_csv
from ..reports import TIME_AXIS, Axis, Figure, Section, Series, Table, write_page
from ..reports.colours import BLUE, INK
from .flown import initial_index
from .spread import PERCENTILES, Spread

_TITLES = ("5th percentile", "Median", "95th percentile")


def write_spread(spread: Spread, folder: Path) -> None:
    """Write spread.csv and report.html."""
    table = spread_table(spread)
    write_csv(folder / "spread.csv", ("quantity", *(f"p{p}" for p in PERCENTILES)), table.rows)
    write_page(
        folder / "report.html",
        f"Spread over weather for {spread.instance.name}",
        [spread_section(spread)],
        headlines={
            f"Objective, {title.lower()}": value
            for title, value in zip(_TITLES, spread.percentiles["objective"], strict=True)
        },
        notes=spread.instance.notes,
    )


def spread_section(spread: Spread) -> Section:
    instance = spread.instance
    times_s = [instance.start_s, *instance.checkpoints_s]
    index = np.insert(spread.traffic_index, 0, initial_index(instance), axis=1)
    low, median, high = np.percentile(index, PERCENTILES, axis=0)
    band = [
        Series("5th to 95th percentile", times_s, low, "band", BLUE, high),
        Series("Median", times_s, median, colour=INK),
    ]
    samples = len(spread.objective)
    curve = Series("", np.sort(spread.objective), 100 * np.arange(1, samples + 1) / samples, "step", BLUE)
    below = Axis("Samples at or below, %")
    return Section(
        "Spread over weather",
        [
            "The schedule is flown unchanged in every sample. One that was made for known weather "
            "does far worse in any other; replay shows what planning afresh each night achieves.",
            Figure("spread-index", "Traffic index", TIME_AXIS, Axis("Traffic index"), band, wide=False),
            Figure("spread-objective", "Objective", Axis("Objective"), below, [curve], wide=False),
            spread_table(spread),
        ],
    )


def spread_table(spread: Spread) -> Table:
    rows = [(name, *values) for name, values in spread.percentiles.items()]
    return Table(("Quantity", *_TITLES), rows, "Each row is ranked alone, so the rows do not add up.")
