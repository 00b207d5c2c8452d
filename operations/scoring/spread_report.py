"""The files and the report of a spread over weather."""

from functools import partial
from os import PathLike

import numpy as np

from ...common.output import rows_text
from ...formulation.files.folder import Output
from ...reports import TIME_AXIS, Axis, Figure, Page, Section, Series, Table, show
from ...reports.answer import at_least, in_own_unit
from ...reports.colours import BLUE, INK
from ...reports.diagnosis import explain_objective
from ...reports.network import INDEX_AXIS, index_series
from .spread import PERCENTILES, Spread

_TITLES = ("5th percentile", "Median", "95th percentile")


def write(spread: Spread, folder: str | PathLike[str], report: bool) -> None:
    output = Output(folder, "spread", spread.inputs, report, schedule=spread.schedule)
    output.write({"spread.csv": rows_text(spread.rows())}, partial(page, spread))


def page(spread: Spread) -> Page:
    unit = in_own_unit(spread.instance)
    lead = "keys" if spread.is_plan else unit[0] if unit else "objective"
    low, median, high = values = next(row[1:] for row in spread_table(spread).rows if row[0] == lead)
    gives = f"an objective of {show(median)}" if lead == "objective" else f"{show(median)} {lead}"
    return Page(
        f"Spread over weather for {spread.instance.name}",
        [Section("Spread over weather", [spread_table(spread)]) if spread.is_plan else _section(spread)],
        headlines={
            f"{lead.capitalize()}, {title.lower()}": value
            for title, value in zip(_TITLES, values, strict=True)
        },
        question="What does this schedule give if it is flown unchanged in other weather?",
        answer=[
            f"It gives {gives} in the median of {len(spread.objective):,} samples, "
            f"and from {show(low)} to {show(high)} in nine of ten."
        ],
        notes=spread_notes(spread),
    )


def spread_notes(spread: Spread) -> list[str]:
    """The instance's notes, and why the objective of the median sample is 0 or out of scale."""
    if spread.is_plan:
        return list(spread.instance.notes)
    # The upper of two middle samples, so that no remark on an objective of 0 stands beside a higher median.
    k = np.argsort(spread.objective)[len(spread.objective) // 2]
    remarks = explain_objective(spread.instance, spread.objective[k], spread.station_keys[k])
    return [*spread.instance.notes, *(f"In the median sample: {remark}" for remark in remarks)]


def spread_table(spread: Spread) -> Table:
    rows: list[tuple[object, ...]] = [(name, *values) for name, values in spread.percentiles.items()]
    if spread.is_plan:
        rows = rows[2:]
    elif unit := in_own_unit(spread.instance):
        rows[:2] = [(unit[0], *map(at_least, spread.percentiles[unit[0]]))]
    return Table(("Quantity", *_TITLES), rows, "Each row is ranked alone, so the rows do not add up.")


def _index_figure(spread: Spread) -> Figure:
    percentiles = np.percentile(spread.traffic_index, PERCENTILES, axis=0)
    low, median, high = (index_series(spread.instance, "Median", index, INK) for index in percentiles)
    band = Series("5th to 95th percentile", low.x, low.y, "band", BLUE, high.y)
    return Figure("spread-index", "Traffic index", TIME_AXIS, INDEX_AXIS, [band, median], wide=False)


def _section(spread: Spread) -> Section:
    unit, samples = in_own_unit(spread.instance), len(spread.objective)
    words, scale = unit or ("keys per unit weight", 1.0)
    shares = 100 * np.arange(1, samples + 1) / samples
    curve = Series("", scale * np.sort(spread.objective), shares, "step", BLUE)
    objective, below = Axis(f"Objective ({words})"), Axis("Samples at or below (%)")
    return Section(
        "Spread over weather",
        [
            "The schedule is flown unchanged in every sample. One that was made for known weather "
            "does far worse in any other; replay shows what planning afresh each night achieves.",
            *([] if unit else [_index_figure(spread)]),
            Figure("spread-objective", "Objective", objective, below, [curve], wide=bool(unit)),
            spread_table(spread),
        ],
    )
