"""What the commands for operators share."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .terminal import say, show_table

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


def show_outcome(tables: Sequence["Table"], remarks: Sequence[str], folder: Path) -> None:
    from ..reports import show

    for table in tables:
        show_table(table.header, ([show(cell) for cell in row] for row in table.rows), table.text_columns)
        say()
    say("\n".join((*remarks, f"Wrote {folder}")))
