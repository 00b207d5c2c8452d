"""The `satqkd` program: gathers the commands, and turns errors into messages and exit statuses."""

import pkgutil
import sys
import warnings
from copy import copy
from importlib import import_module
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from ..common.calls import keeping_warnings
from ..common.errors import InputError, InputWarning, JobError
from ..common.version import VERSION
from . import commands
from .process import mend_streams, sigterm_as_ctrl_c
from .progress import stage_progress
from .terminal import EXIT_BAD_INPUT, EXIT_INTERRUPTED, note, say

# A line for each panel of the help.
HELP_ORDER = (
    *("solve", "check", "verify", "repeat"),
    *("init", "build", "windows", "rates", "protocol", "weather"),
    *("solvers", "library", "generate", "compare", "tune", "export"),
    *("site", "study", "sweep", "paper", "figures"),
    *("plan", "timetable", "ledger", "replay", "spread", "finite-keys", "pairs"),
)


def _tidy_help(command: Any) -> None:
    for parameter in command.get_params(typer.Context(command))[:]:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""  # Some releases of Typer show <bool>, although a flag takes no value.
        if len(parameter.opts) > 1:  # Its further names are earlier ones, which work but are not shown.
            command.params.append(alias := copy(parameter))
            alias.hidden, alias.opts, parameter.opts = True, parameter.opts[1:], parameter.opts[:1]
    for child in getattr(command, "commands", {}).values():
        _tidy_help(child)


class _ByTask(TyperGroup):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        _tidy_help(self)
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: Any) -> list[str]:
        return sorted(self.commands, key=[*HELP_ORDER, *self.commands].index)


app = typer.Typer(cls=_ByTask, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        say(f"satqkd {VERSION}")
        raise typer.Exit


@app.callback()
def program(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", is_eager=True, callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Schedule quantum key distribution from a satellite to ground stations, with a proven gap."""
    context.with_resource(stage_progress())


for module in pkgutil.iter_modules(commands.__path__):
    app.add_typer(import_module(f"{commands.__name__}.{module.name}").app)


def main(arguments: list[str] | None = None) -> None:
    mend_streams()
    with sigterm_as_ctrl_c(), warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
        try:
            with keeping_warnings():
                app(arguments, prog_name="satqkd")
        except InputError as error:
            _refuse(error)
        except JobError as error:
            note(f"error: {error}")
            sys.exit(1)
        except MemoryError:
            _refuse(InputError("out of memory; take a longer slot_s, a shorter horizon or fewer stations"))
        except Exception as error:
            from ..solvers.core.plugin_file import plugin_fault
            from ..solvers.core.run import WrongBoundError

            if isinstance(error, WrongBoundError):
                note(f"WRONG BOUND: {error}")
                sys.exit(1)
            if fault := plugin_fault(error):
                _refuse(fault)
            if not isinstance(error, OSError):
                raise
            _refuse(InputError(error.strerror or str(error), error.filename))
        except KeyboardInterrupt:
            sys.exit(EXIT_INTERRUPTED)


def _refuse(error: InputError) -> NoReturn:
    for fault in error.faults:
        note(f"error: {fault}")
    sys.exit(EXIT_BAD_INPUT)
