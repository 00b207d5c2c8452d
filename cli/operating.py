"""What the commands for operators share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import input_name
from .terminal import say, show_report_table

if TYPE_CHECKING:
    from ..environment.scenario.scenario import Scenario
    from ..reports import Table

StockFile = Annotated[
    Path | None,
    typer.Option(
        "--stock", metavar="FILE", help="A ledger's stock.csv, or store,stock. Default: the initial keys."
    ),
]
ForecastFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--forecast",
        metavar="FILE",
        help="Forecast cloud: a file, or a pattern in quotes. Default: the scenario's.",
    ),
]
ScheduleFile = Annotated[Path, typer.Argument(metavar="SCHEDULE.csv", help="Columns: station,start,end.")]


def result_folder(
    context: typer.Context, given: "Scenario | str", schedule: Path | None = None, *patterns: str
) -> Path:
    """The command's folder, once it is known that its results can go there."""
    from ..environment.inputs import input_files
    from ..formulation.files.folder import Output
    from ..formulation.files.schedule_file import read_schedule

    command, options = str(context.info_name), context.params
    folder = Path(options["out"] or Path("runs", f"{input_name(options['source'])}-{command}"))
    inputs = input_files(given, [value for name, value in options.items() if name != "out"])
    if schedule is not None and schedule.exists() and not schedule.is_file():
        return folder  # A pipe can be read only once, so the writer must judge afterwards.
    transfers = None if schedule is None else read_schedule(schedule)
    Output(folder, command, inputs, not options["no_report"], schedule=transfers).check(*patterns)
    return folder


def show_outcome(tables: Sequence["Table"], remarks: Sequence[str], folder: Path) -> None:
    for table in tables:
        show_report_table(table)
        say()
    say("\n".join((*remarks, f"Wrote {folder}")))
