"""One timed solve in a worker process, after a warm-up that is not timed."""

import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba.core import event
from pydantic import Field

from ...common.errors import InputWarning
from ...common.machine import describe_machine, library_versions, peak_memory_mb, waited_for_core_s
from ...common.settings import Settings
from ...formulation.instance import Instance, Station, Window
from ...formulation.result import Result
from ...solvers.interface import Solver
from ...solvers.solve import solve
from ..jobs import usable_cores

_WARM_UP_S = 0.15
_WARM_UP_ROUNDS = 10
_START_UP_ALLOWANCE_S = 600

_warmed_up: set[tuple[object, ...]] = set()


class Terms(Settings):
    """What every run gets alike."""

    time_limit_s: float | None = Field(gt=0)
    work_limit: float | None = Field(default=None, gt=0)
    gap: float = Field(default=0.0, ge=0)
    threads: int = Field(default=1, ge=1)

    @property
    def timeout_s(self) -> float | None:
        """When to give up on a run that ignores its limit. The first run of all has to compile."""
        return None if self.time_limit_s is None else 2 * self.time_limit_s + _START_UP_ALLOWANCE_S

    def describe(self) -> str:
        parts = [f"{self.time_limit_s:g} s" if self.time_limit_s else ""]
        parts.append(f"work limit {self.work_limit:g}" if self.work_limit else "")
        parts.append(f"stopping at a gap of {100 * self.gap:g}%" if self.gap else "")
        parts.append(f"{self.threads} thread{'s' * (self.threads > 1)}")
        return ", ".join(filter(None, parts))

    def warn_if_crowded(self, jobs: int | None, scheduler: str | None) -> None:
        wanted, cores = (jobs or 1) * self.threads, usable_cores()
        if scheduler is None and self.time_limit_s is not None and wanted > cores:
            message = f"{wanted} threads will share {cores} cores, so runs get less than their time limit"
            warnings.warn(message, InputWarning, stacklevel=3)


@dataclass(frozen=True, eq=False)
class Measurement:
    result: Result
    compile_s: float
    """Compiling, or loading compiled code, that the warm-up missed and that so fell inside the run."""
    waited_s: float
    """Time that the run lost to other work on the machine."""
    peak_memory_mb: float | None
    machine: str
    versions: Mapping[str, str]


def measure(
    instance: Instance, solver: Solver[Any], params: Mapping[str, object], terms: Terms, seed: int
) -> Measurement:
    """Solve, having warmed this process up for the solver if it was not yet."""
    # A switch can lead to other compiled code, which a number seldom does.
    variant = (solver.name, *(item for item in params.items() if isinstance(item[1], bool | str)))
    if variant not in _warmed_up:
        _warm_up(solver, params, terms.threads)
        _warmed_up.add(variant)
    waited_s = waited_for_core_s()
    result, compile_s = _solve(instance, solver, params, terms, seed)
    waited_s = waited_for_core_s() - waited_s
    return Measurement(result, compile_s, waited_s, peak_memory_mb(), describe_machine(), library_versions())


def _solve(
    instance: Instance, solver: Solver[Any], params: Mapping[str, object], terms: Terms, seed: int
) -> tuple[Result, float]:
    compile_s: list[float] = []
    with event.install_timer("numba:compiler_lock", compile_s.append):
        result = solve(instance, solver, params=params, seed=seed, **terms.model_dump())
    return result, sum(compile_s)


def _warm_up(solver: Solver[Any], params: Mapping[str, object], threads: int) -> None:
    """Loading one part can use up a round's time before the next is reached, so repeat until none loads."""
    instance, terms = _practice_instance(), Terms(time_limit_s=_WARM_UP_S, threads=threads)
    with suppress(Exception):  # The run itself will show whether the solver works.
        for _ in range(_WARM_UP_ROUNDS):
            modules = len(sys.modules)
            if _solve(instance, solver, params, terms, 0)[1] == 0 and len(sys.modules) == modules:
                return


def _practice_instance() -> Instance:
    """Small, but with passes that must be shared, so that no method can skip its later stages."""
    rng = np.random.default_rng(0)
    stations = tuple(Station(name, weight, 0.0) for name, weight in zip("ABCD", (4, 3, 2, 1), strict=True))
    arch = np.sin(np.linspace(0.3, 2.8, 12))
    windows = tuple(
        Window(station.name, start_s, arch * rng.uniform(10, 100))
        for start_s in range(0, 9000, 1500)
        for station in stations
    )
    return Instance(0, 9000, 15, 30, 0.0, (4500, 9000), stations, windows, "warm-up")
