"""What the commands for operators share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import show_table

if TYPE_CHECKING:
    from ..reports import Table

StockFile = Annotated[
    Path | None,
    typer.Option("--stock", metavar="FILE", help="A table of station,stock. Default: the initial keys."),
]


def result_folder(out: Path | None, source: str, command: str) -> Path:
    from ..common.output import make_folder

    folder = out or Path("runs", f"{Path(Path(source).name.removesuffix('.gz')).stem}-{command}")
    make_folder(folder)
    return folder


def show_report_table(table: "Table") -> None:
    from ..reports import show

    show_table(table.header, ([show(cell) for cell in row] for row in table.rows), table.text_columns)
