"""`satqkd figures`."""

from pathlib import Path
from typing import Annotated

import typer

from ..terminal import DESIGN_PANEL, say

app = typer.Typer()


@app.command(rich_help_panel=DESIGN_PANEL)
def figures(
    report: Annotated[Path, typer.Argument(metavar="REPORT", help="A report.html, or its folder.")],
    file_format: Annotated[str, typer.Option("--format", help="pdf, svg or png.")] = "pdf",
    out: Annotated[Path | None, typer.Option(help="Folder. Default: figures/ beside the report.")] = None,
) -> None:
    """Save the figures of a report for a paper, each with its data as CSV."""
    from ...reports.printing import save_figures

    report = report / "report.html" if report.is_dir() else report
    folder = out or report.parent / "figures"
    say(f"Saved {len(save_figures(report, folder, file_format=file_format))} figures in {folder}")
