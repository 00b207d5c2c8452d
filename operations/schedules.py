"""Schedules that users hand in, as transfers or as a file."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

from ..common.errors import InputError
from ..environment.inputs import Source, is_scenario, load_instance, load_scenario
from ..environment.scenario import Scenario
from ..formulation.evaluator import Evaluation, ScheduleError, evaluate
from ..formulation.files.schedule_file import read_numbered_schedule
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule, Transfer

ScheduleSource = Sequence[Transfer] | Source


def load_input(source: Source | Scenario | Instance) -> tuple[Scenario | None, Instance]:
    """The instance, and the scenario behind it if there is one."""
    if isinstance(source, Instance) or not (isinstance(source, Scenario) or is_scenario(source)):
        return None, load_instance(source)
    scenario = load_scenario(source)
    return scenario, load_instance(scenario)


def load_valid_schedule(
    instance: Instance, source: ScheduleSource, *, check_keys: bool = True
) -> tuple[Schedule, Evaluation]:
    """Refuse a schedule that breaks a rule, naming the row if it comes from a file.

    Without `check_keys`, the keys that it states are dropped, since they may belong to other weather.
    """
    path = source if isinstance(source, str | PathLike) else None
    schedule, lines = read_numbered_schedule(source) if isinstance(source, str | PathLike) else (source, ())
    schedule = tuple(transfer if check_keys else replace(transfer, keys=None) for transfer in schedule)
    try:
        return schedule, evaluate(instance, schedule)
    except ScheduleError as error:
        if path is None:
            raise
        raise InputError(error.cause, path, f"row {lines[error.transfer]}") from None
