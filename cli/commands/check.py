"""`satqkd check`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..terminal import SCHEDULE_PANEL, note, say

app = typer.Typer()


@app.command(rich_help_panel=SCHEDULE_PANEL)
def check(
    source: options.Input,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE.csv", help="Columns: station,start,end,keys.")
    ],
) -> None:
    """Print a schedule's objective, or the rule that it breaks and the row."""
    from ...operations.schedules import load_input, load_valid_schedule
    from ...reports.diagnosis import explain_objective

    scenario, instance = load_input(source)
    _, evaluation = load_valid_schedule(instance, schedule, scenario)
    objective = evaluation.objective
    # Six decimals, and more where those would hold fewer than seven significant digits.
    decimals = 6 - math.floor(math.log10(abs(objective))) if 0 < abs(objective) < 1 else 6
    say(f"valid, objective {objective:.{decimals}f}")
    for remark in explain_objective(instance, objective, evaluation.station_keys):
        note(remark)
