"""`satqkd check`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..terminal import SCHEDULE_PANEL, say

app = typer.Typer()


@app.command(rich_help_panel=SCHEDULE_PANEL)
def check(
    source: options.Input,
    schedule: Annotated[
        Path, typer.Argument(metavar="SCHEDULE.csv", help="Columns: station,start,end,keys.")
    ],
) -> None:
    """Print a schedule's objective, or the rule that it breaks and the row."""
    from ...environment.inputs import load_instance
    from ...operations.schedules import load_valid_schedule

    _, evaluation = load_valid_schedule(load_instance(source), schedule)
    say(f"valid, objective {evaluation.objective:.6f}")
