"""`satqkd verify` and `satqkd repeat`."""

from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError
from .. import options
from ..terminal import EXIT_INTERRUPTED, SCHEDULE_PANEL, note, say

app = typer.Typer()
_SOURCE = typer.Argument(metavar="INPUT", help="The scenario, instance or built-in name that was solved.")
_FOLDER = typer.Argument(metavar="RUN_DIR", help="The folder that `satqkd solve` wrote.")


@app.command(rich_help_panel=SCHEDULE_PANEL)
def verify(
    source: Annotated[str | None, _SOURCE] = None,
    folder: Annotated[Path | None, _FOLDER] = None,
    script: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the checker, which needs only numpy, to a file."),
    ] = None,
) -> None:
    """Check a run's schedule, and print the bound that its certificate proves."""
    from ...common.output import write_file
    from ...environment.inputs import load_instance
    from ...formulation import checker
    from ...formulation.files.own_files import refuse_a_strangers
    from ...formulation.files.result_file import verify_folder
    from ...reports.answer import certificate_note

    if script is not None:
        refuse_a_strangers(script, '"""Check a run of satqkd ')
        write_file(script, Path(checker.__file__).read_bytes())
        say(f"Wrote {script}. Run it as: python {script} INSTANCE RUN_DIR")
        if source is None:
            return
    if source is None or folder is None:
        raise InputError("give INPUT and RUN_DIR, or --script FILE")
    verdict, faults, result = verify_folder(load_instance(source), folder)
    for line in faults or filter(None, [certificate_note(result)]):
        note(line)
    say(verdict)
    raise typer.Exit(bool(faults))


@app.command(rich_help_panel=SCHEDULE_PANEL)
def repeat(
    source: Annotated[str, _SOURCE],
    folder: Annotated[Path, _FOLDER],
    solver: Annotated[
        str | None, typer.Option(metavar="FILE.py", help="The plug-in solver, if the run used one.")
    ] = None,
    objective: options.ObjectiveFile = None,
) -> None:
    """Run a work-limited solve again, and say whether it gives the same, or what has changed."""
    from ...environment.inputs import load_instance
    from ...operations import repeat as repeating
    from ...solvers.core.plugin_file import with_objective

    result, differences, changes = repeating.repeat(
        with_objective(load_instance(source), objective), folder, solver
    )
    if result.status == "interrupted":
        raise typer.Exit(EXIT_INTERRUPTED)
    if not differences:
        say(f"repeated exactly: the same schedule, bound and work, and the objective {result.objective}")
        for change in changes:
            note(f"although {change}")
        return
    say(f"not repeated: {'; '.join(differences)}")
    say(*changes or ["nothing that the run recorded has changed, so the solver may not be deterministic"])
    raise typer.Exit(1)
