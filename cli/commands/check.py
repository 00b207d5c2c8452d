"""`satqkd check`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..operating import ForecastFiles
from ..terminal import SCHEDULE_PANEL, note, say

app = typer.Typer()


@app.command(rich_help_panel=SCHEDULE_PANEL)
def check(
    source: options.Input,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE.csv", help="Columns: station,start,end,keys.")
    ],
    forecast: ForecastFiles = None,
) -> None:
    """Print a schedule's objective, or the rule that it breaks and the row."""
    from ...operations.schedules import score_schedule
    from ...reports.diagnosis import assumptions, explain_objective

    scored = score_schedule(source, schedule, forecast or (), checking=True)
    instance, objective = scored.instance, scored.evaluation.objective
    remarks: list[str] = []
    if scored.is_plan:
        keys = scored.evaluation.station_keys.sum()
        finding = f"valid plan, transfers {len(scored.schedule):,}, keys {keys:,.1f}"
    else:
        # Six decimals, and more where those would hold fewer than seven significant digits.
        decimals = 6 - math.floor(math.log10(abs(objective))) if 0 < abs(objective) < 1 else 6
        finding = f"valid, objective {objective:.{decimals}f}"
        remarks = explain_objective(instance, objective, scored.evaluation.station_keys)
    say(finding + ("" if scored.has_weather else " under a clear sky"))
    sources = [remark for remark in instance.notes if scored.scenario and remark.startswith("Weather")]
    for remark in (*sources, *assumptions(instance, sources), *remarks):
        note(remark)
