"""Schedule files that users hand to a command."""

from pathlib import Path

from ..common.errors import InputError
from ..formulation.evaluator import Evaluation, ScheduleError, evaluate
from ..formulation.files.schedule_file import read_numbered_schedule
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule


def read_valid_schedule(instance: Instance, path: Path) -> tuple[Schedule, Evaluation]:
    """A broken rule is reported with the row that breaks it."""
    schedule, lines = read_numbered_schedule(path)
    try:
        return schedule, evaluate(instance, schedule)
    except ScheduleError as error:
        raise InputError(error.cause, path, f"row {lines[error.transfer]}") from None
