"""What every command shares: its place in the help, and printing that keeps users' text as text."""

import os
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from ..reports import Table

SCHEDULE_PANEL = "Schedule"
INPUT_PANEL = "Prepare and inspect input"
METHODS_PANEL = "Compare and tune methods"
DESIGN_PANEL = "Design a mission"
OPERATE_PANEL = "Operate"

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130

_COLUMN_GAP = 3


def plain(text: object) -> str:
    """Show control characters instead of letting the terminal obey them."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(*lines: object) -> None:
    """Print results, or with no argument an empty line."""
    _write(sys.stdout, "\n".join(map(plain, lines)) + "\n")


def note(text: object) -> None:
    """Print progress or a warning."""
    _write(sys.stderr, f"{plain(text)}\n")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """Print a table whose first `text_columns` columns are words, and the rest numbers."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table as RichTable
    from rich.text import Text

    cells = [[plain(title) for title in header]]
    cells += [["-" if cell is None else plain(cell) for cell in row] for row in rows]
    columns = [[Text(cell) for cell in column] for column in zip(*cells, strict=True)]
    widths = [max(1, *(cell.cell_len for cell in column)) for column in columns]
    longest_words = [max([1, *(cell_len(w) for cell in own for w in cell.plain.split())]) for own in columns]
    # Lines break between words only. What is still too wide runs past the edge, and is never cut.
    room = (shutil.get_terminal_size().columns if sys.stdout.isatty() else 200) - _COLUMN_GAP * (
        len(widths) - 1
    )
    while sum(widths) > room and widths != longest_words:
        widths[max(range(len(widths)), key=lambda k: widths[k] - longest_words[k])] -= 1
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, (title, *_) in enumerate(columns):
        table.add_column(title, justify="left" if k < text_columns else "right", width=widths[k])
    for row_cells in list(zip(*columns, strict=True))[1:]:
        table.add_row(*row_cells)
    console = Console(width=sum(widths) + 2 * _COLUMN_GAP * len(widths), height=len(cells))
    with console.capture() as drawn:
        console.print(table)
    _write(sys.stdout, drawn.get())


def show_report_table(table: "Table") -> None:
    from ..reports import show

    show_table(table.header, ([show(cell) for cell in row] for row in table.rows), table.text_columns)


def _write(stream: TextIO, text: str) -> None:
    """A reader that leaves early, as `head` does, or a log that is full, must not stop the work."""
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        # What is left in the buffer would fail again when Python exits.
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise
