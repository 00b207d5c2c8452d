"""`satqkd library` and `satqkd generate`."""

from typing import Annotated

import typer
from typer import Option

from ..options import OutFolder, as_keywords, default_folder
from ..progress import job_progress
from ..terminal import METHODS_PANEL, say, show_table

app = typer.Typer()


@app.command(rich_help_panel=METHODS_PANEL)
def library(
    group: Annotated[str, typer.Argument(help="Such as library:week or library:uk:year.")] = "library",
) -> None:
    """List the named instances, with the best objective and bound that are known."""
    from ...environment.library.catalogue import list_library
    from ...reports import percent, show

    keys = ("name", "stations", "satellites", "days", "objective", "bound", "certified_bound")
    rows = ([*(show(row[key]) for key in keys), percent(row["gap"])] for row in list_library(group))
    show_table([*(key.partition("_")[0].capitalize() for key in keys), "Gap"], rows)


@app.command(rich_help_panel=METHODS_PANEL)
def generate(
    context: typer.Context,
    source: Annotated[
        str | None, typer.Argument(metavar="[SCENARIO]", help="Default: random sites across Europe.")
    ] = None,
    horizon: Annotated[str, Option(help="Length of each instance, such as 2d, 7d or 1y.")] = "7d",
    count: Annotated[int, Option(min=1, help="How many instances.")] = 10,
    stations: Annotated[int | None, Option(min=1, help="Default: the scenario's, or 10.")] = None,
    satellites: Annotated[
        int | None, Option(min=1, help="A pattern of so many, like the scenario's.")
    ] = None,
    planes: Annotated[int | None, Option(min=1, help="The pattern's orbital planes.")] = None,
    spacing_deg: Annotated[
        float | None, Option("--spacing", help="Degrees between satellites of a plane. Default: even.")
    ] = None,
    key_model: Annotated[str | None, Option(help="asymptotic or finite. Default: the scenario's.")] = None,
    min_transfer_s: Annotated[
        float | None, Option("--min-transfer", min=0, help="The least length of a transfer, in seconds.")
    ] = None,
    stock: Annotated[
        float,
        Option("--stock-weeks", "--stock", min=0, help="Random extra stock, of up to so many weeks' keys."),
    ] = 0.0,
    stock_days: Annotated[
        float | None,
        Option(min=0, help="Opening stock, in days of demand. Default: enough to reach the first window."),
    ] = None,
    seed: Annotated[int, Option(min=0, help="The same seed gives the same family.")] = 0,
    out: OutFolder = None,
) -> None:
    """Write a seeded family of instances, to compare and tune on."""
    from ...experiments.families.generate import generate as sample

    out = out or default_folder("generate", source or "random", horizon)
    with job_progress("instances") as progress:
        rows = sample(out=out, progress=progress, **as_keywords(context, "out")).rows()
    show_table([key.capitalize() for key in rows[0]], (list(row.values()) for row in rows), text_columns=3)
    say(f"The instances are in {out}")
