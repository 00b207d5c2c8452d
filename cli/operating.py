"""What the commands for operators share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .options import input_name
from .terminal import say, show_report_table

if TYPE_CHECKING:
    from ..reports import Table

StockFile = Annotated[
    Path | None,
    typer.Option("--stock", metavar="FILE", help="A table of station,stock. Default: the initial keys."),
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


def result_folder(out: Path | None, source: str, command: str) -> Path:
    from ..common.output import make_folder

    folder = out or Path("runs", f"{input_name(source)}-{command}")
    make_folder(folder)
    return folder


def show_outcome(tables: Sequence["Table"], remarks: Sequence[str], folder: Path) -> None:
    for table in tables:
        show_report_table(table)
        say()
    say("\n".join((*remarks, f"Wrote {folder}")))
