"""The rolling horizon of practice: solve a short window with any solver, commit its start, and move on."""

import math
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from ...common.errors import InputError
from ...common.times import DAY_S
from ...formulation.instance import Instance
from ...formulation.schedule import Schedule, Transfer
from ...formulation.supply.grid import Grid
from ..core.interface import SearchParams, Solver, Tune
from ..core.registry import find_solver
from ..core.run import Run, Stop
from ..index.greedy import greedy_assignment
from ..index.leftover import usual_rise, with_leftover_value
from ..index.levelling import levelled


class RollingParams(SearchParams):
    window_days: Annotated[float, Tune(0.5, 14.0, log=True)] = Field(
        2.0, gt=0, le=1e5, description="How far ahead each solve looks."
    )
    step_share: Annotated[float, Tune(0.1, 1.0)] = Field(
        0.5, gt=0, le=1, description="The share of a window that is committed before moving on."
    )
    leftover_value: Annotated[float, Tune(0.0, 5.0)] = Field(
        1.0, ge=0, le=10, description="How much to stock up a station whose offers are good. 0 is myopic."
    )
    window_solver: str = Field("hybrid", description="Solves each window, with its own defaults.")


class Commitments:
    """The transfers fixed so far, and the problem that they leave."""

    def __init__(self, grid: Grid) -> None:
        self.instance = instance = grid.instance
        self.transfers: list[Transfer] = []
        self.now_s = instance.start_s
        self._lead_keys = instance.lead_keys.copy()
        self._station = {name: n for n, name in enumerate(instance.station_names)}
        self._satellite_free_s: dict[str | None, float] = {}
        self._station_free_s: dict[str, float] = {}
        self._opens_s = np.array([w.start_s for w in instance.windows])
        self._closes_s = self._opens_s + instance.slot_s * np.array([len(w.keys) for w in instance.windows])

    def commit(self, plan: Schedule, until_s: int) -> None:
        """A transfer that starts before `until_s` is kept whole."""
        for transfer in plan:
            if transfer.start_s < until_s:
                self.transfers.append(transfer)
                self._lead_keys[self._station[transfer.station]] += transfer.keys or 0.0
                self._satellite_free_s[self._name(transfer.satellite)] = (
                    transfer.end_s + self.instance.switch_s
                )
                self._station_free_s[transfer.station] = transfer.end_s + self.instance.station_switch_s
        self.now_s = until_s

    def until(self, end_s: int) -> Instance:
        instance, parts = self.instance, []
        for w in np.flatnonzero((self._opens_s < end_s) & (self._closes_s > self.now_s)).tolist():
            window = instance.windows[w]
            satellite_free_s = self._satellite_free_s.get(self._name(window.satellite), self.now_s)
            free_s = max(self.now_s, satellite_free_s, self._station_free_s.get(window.station, self.now_s))
            parts.append(window.part(math.ceil(free_s), end_s, instance.slot_s))
        stocks = zip(instance.stations, self._lead_keys.tolist(), strict=True)
        return replace(
            instance,
            start_s=self.now_s,
            end_s=end_s,
            reserve_keys=0.0,
            checkpoints_s=(*(t for t in instance.checkpoints_s if self.now_s < t < end_s), end_s),
            stations=tuple(replace(station, initial_keys=keys) for station, keys in stocks),
            windows=tuple(filter(None, parts)),
        )

    def _name(self, satellite: str | None) -> str | None:
        several = "satellites" in self.instance.rules
        return satellite or self.instance.satellites[0] if several else None


def search(run: Run, params: RollingParams) -> None:
    grid, instance = run.grid, run.grid.instance
    method, past = _window_solver(params.window_solver, instance), Commitments(grid)
    offered_keys, rise = grid.keys.sum(axis=0), usual_rise(grid)
    window_s = max(instance.slot_s, round(params.window_days * DAY_S))
    step_s = max(instance.slot_s, round(params.step_share * window_s))
    last_s, length_s = instance.checkpoints_s[-1], instance.end_s - instance.start_s
    run.stats["windows"] = windows = 0
    try:
        while past.now_s < last_s and not run.should_stop():
            end_s = min(last_s, past.now_s + window_s)
            left = 1 + -((end_s - last_s) // step_s)
            # Stock that is left at the last checkpoint is worth nothing.
            value = params.leftover_value * min(1.0, (last_s - end_s) / window_s)
            share = (end_s - past.now_s) / length_s
            window = with_leftover_value(
                Grid.of(past.until(end_s)), value, share * offered_keys, share * rise
            )
            past.commit(_solve_window(run, method, window, left), past.now_s + step_s if left > 1 else end_s)
            run.stats["windows"] = windows = windows + 1
    finally:  # After Ctrl-C too, or the committed part would be lost.
        run.stats["committed_share"] = (past.now_s - instance.start_s) / max(1, last_s - instance.start_s)
        if past.now_s < last_s:
            rest = Grid.of(past.until(last_s))
            past.commit(rest.schedule(greedy_assignment(rest)), last_s)
        run.offer(grid.assignment(tuple(past.transfers)))


def _window_solver(name: str, instance: Instance) -> Solver[Any]:
    method = find_solver(name)
    if method.search is search:
        raise InputError("must be another solver than rolling", place="window_solver")
    if unsupported := instance.rules - method.rules:
        cause = f"{method.name!r} does not support the instance's {' and '.join(sorted(unsupported))}"
        raise InputError(cause, instance.name, "window_solver")
    return method


def _solve_window(run: Run, method: Solver[Any], grid: Grid, windows_left: int) -> Schedule:
    """With an equal share of the time and work that are left. Its bound says nothing of the whole."""
    if not grid.num_slots:
        return ()
    time_s = None if run.stop.time_limit_s is None else run.remaining_s / windows_left
    work = None if run.stop.work_limit is None else (run.stop.work_limit - run.work) / windows_left
    own = Run(grid, Stop(time_s, run.stop.gap, work), int(run.rng.integers(2**31)), run.threads)
    method.search(own, method.params())
    run.work += own.work if work is None else min(own.work, work)
    run.interrupted |= own.interrupted
    assignment = greedy_assignment(grid) if own.assignment is None else own.assignment
    return grid.schedule(levelled(grid, assignment, tiers=0))


SOLVER = Solver(
    "rolling",
    "Solves a short window with another solver, commits part of it, and moves on. Proves no bound.",
    RollingParams,
    search,
    work_unit="the window solver's units, over all windows",
    default_time_limit_s=10.0,
    warm_up_work=0.02,
    rules=frozenset({"transfer_keys", "min_transfer_s", "satellites", "station_switch_s"}),
)
