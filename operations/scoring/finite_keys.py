"""Scoring a schedule with finite keys, beside the asymptotic count for the same protocol and blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.calls import entry_point
from ...common.output import Writable
from ...common.tables.frames import TableSources
from ...environment.inputs import Source, input_files, load_scenario
from ...environment.scenario.scenario import Scenario
from ...formulation.evaluator import with_keys
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule
from ...reports import show
from ..schedules import GivenSchedule, ScheduleSource
from .finite_blocks import Detections
from .schedule_seconds import ScheduleSeconds, running_totals, score_totals
from .schedule_weather import ScheduleWeather

LENGTH_CLASSES_S = (15, 30, 60, 120, 240)


@dataclass(frozen=True, eq=False)
class KeyCount:
    """One way of counting a schedule's keys."""

    block_keys: Floats
    station_keys: Floats
    traffic_index: Floats
    objective: float

    @property
    def keys(self) -> float:
        return float(self.station_keys.sum())


@dataclass(frozen=True)
class LengthClass:
    """The transfers longer than `above_s` and at most `up_to_s`, each a block of its own."""

    above_s: int
    up_to_s: int | None
    transfers: int
    without_key: int
    asymptotic_keys: float
    finite_keys: float


@dataclass(frozen=True, eq=False)
class FiniteKeys(Writable):
    """`finite` and `asymptotic` have two entries: blocks by `transfer`, and pooled by `checkpoint`."""

    _written_by = "operations.scoring.finite_keys_report"

    instance: Instance
    """For its stations, checkpoints and notes."""
    schedule: Schedule
    """With the keys of the scheduling model."""
    model: KeyCount
    """The scenario's `key_model`, which the solvers maximise and to which their gap belongs."""
    finite: Mapping[str, KeyCount]
    asymptotic: Mapping[str, KeyCount]
    model_is_finite: bool = False
    trimmed: bool = False
    """Whether a block drops its lossiest seconds where that lengthens its key."""
    inputs: Sequence[Path] = ()
    is_plan: bool = False
    """The schedule is a plan's file, whose objective means nothing and is not shown."""

    @property
    def counts(self) -> list[tuple[str, str, KeyCount]]:
        """Every count, with its kind and its blocks."""
        rows = [("scheduling model", "transfer" if self.model_is_finite else "none", self.model)]
        for blocks in self.finite:
            rows += [("asymptotic", blocks, self.asymptotic[blocks]), ("finite", blocks, self.finite[blocks])]
        return rows

    @property
    def lengths_s(self) -> Ints:
        return np.array([transfer.end_s - transfer.start_s for transfer in self.schedule], dtype=np.int64)

    def by_length(self) -> list[LengthClass]:
        """What short transfers lose. Classes without a transfer are left out."""
        which = np.searchsorted(LENGTH_CLASSES_S, self.lengths_s)
        finite, asymptotic = self.finite["transfer"].block_keys, self.asymptotic["transfer"].block_keys
        return [
            LengthClass(
                above_s=(0, *LENGTH_CLASSES_S)[k],
                up_to_s=(*LENGTH_CLASSES_S, None)[k],
                transfers=int(np.sum(which == k)),
                without_key=int(np.sum(finite[which == k] == 0)),
                asymptotic_keys=float(asymptotic[which == k].sum()),
                finite_keys=float(finite[which == k].sum()),
            )
            for k in np.unique(which).tolist()
        ]

    def __repr__(self) -> str:
        finite, model = show(self.finite["transfer"].objective), show(self.model.objective)
        return f"<FiniteKeys: objective {finite} with a block per transfer, {model} in the scheduling model>"

    def rows(self) -> list[dict[str, Any]]:
        """The rows of finite_keys.csv."""
        return [
            {"count": kind, "blocks": blocks, "objective": own.objective, "keys": own.keys}
            for kind, blocks, own in self.counts
        ]


@entry_point
def count_finite_keys(
    scenario: Source | Scenario, schedule: ScheduleSource, *, forecast_files: TableSources = ()
) -> FiniteKeys:
    """Count a schedule's keys under the scenario's `[finite_key]` protocol and its weather, or a forecast.

    Cloud blocks the beam for its share of each second, and those pulses are discarded.
    """
    scenario = load_scenario(scenario)
    given = GivenSchedule.read(schedule)
    weather = ScheduleWeather(scenario, given.stated, forecast_files)
    seconds = ScheduleSeconds.of(scenario, given, weather)
    detections, clear_share = Detections.of(scenario, seconds), seconds.clear_share(weather)
    instance, model, stations = seconds.instance, seconds.evaluation, len(scenario.sites)
    pools = np.arange((len(instance.checkpoints_s) + 1) * stations)
    groupings = {
        "transfer": (seconds.transfer, *seconds.transfer_ends),
        "checkpoint": (seconds.period * stations + seconds.station, pools // stations, pools % stations),
    }
    finite: dict[str, KeyCount] = {}
    asymptotic: dict[str, KeyCount] = {}
    for name, (block, period, station) in groupings.items():
        for counts in (finite, asymptotic):
            keys = detections.keys(block, len(period), clear_share, asymptotic=counts is asymptotic)
            counts[name] = _count(instance, period, station, keys)
    return FiniteKeys(
        instance,
        with_keys(instance, given.stated),
        KeyCount(model.transfer_keys, model.station_keys, model.traffic_index, model.objective),
        finite,
        asymptotic,
        scenario.key_model == "finite",
        bool(detections.protocols[0].settings.trim_blocks),
        input_files(scenario, schedule, forecast_files),
        given.is_plan,
    )


def _count(instance: Instance, period: Ints, station: Ints, keys: Floats) -> KeyCount:
    totals = running_totals(instance, period, station, keys)
    objective, traffic_index = score_totals(instance, totals)
    return KeyCount(keys, totals[-1], traffic_index, objective)
