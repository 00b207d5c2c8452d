"""One timed solve in a worker process. Compiled code is loaded before the clock starts."""

import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from numba.core import event
from pydantic import Field

from ...common.clock import counting_cpu
from ...common.errors import InputWarning
from ...common.machine import (
    describe_machine,
    library_versions,
    peak_memory_mb,
    usable_cores,
    waited_for_core_s,
)
from ...common.settings import Settings
from ...formulation.instance import Instance
from ...formulation.result import Result
from ...solvers.core.interface import Solver
from ...solvers.core.solve import solve
from ...solvers.core.warm_up import toy_instance

_WARM_UP_S = 0.15
_WARM_UP_ROUNDS = 10
_START_UP_ALLOWANCE_S = 600
_BUSIEST = 20  # Seconds that one of CPU time may take.

_warmed_up: set[tuple[object, ...]] = set()


class RunLimits(Settings):
    """The stopping rule and the threads, which are the same for every run."""

    time_limit_s: float | None = Field(gt=0)
    work_limit: float | None = Field(default=None, gt=0)
    gap: float = Field(default=0.0, ge=0)
    threads: int = Field(default=1, ge=1)
    certify: bool = False
    cpu_time: bool = False
    """The limit, and every time of the result, is CPU time."""

    @property
    def timeout_s(self) -> float | None:
        """When to give up on a run that ignores its limit. The first run of all has to compile."""
        factor = _BUSIEST if self.cpu_time else 2
        return None if self.time_limit_s is None else factor * self.time_limit_s + _START_UP_ALLOWANCE_S

    def describe(self) -> str:
        parts = [f"{self.time_limit_s:g} s{' of CPU time' * self.cpu_time}" if self.time_limit_s else ""]
        parts.append(f"work limit {self.work_limit:g}" if self.work_limit else "")
        parts.append(f"stopping at a gap of {100 * self.gap:g}%" if self.gap else "")
        parts.append(f"{self.threads} thread{'s' * (self.threads > 1)}")
        return ", ".join(filter(None, [*parts, "certified bounds only" * self.certify]))

    def warn_if_crowded(self, jobs: int | None, scheduler: str | None) -> None:
        wanted, cores = (jobs or 1) * self.threads, usable_cores()
        if scheduler is None and self.time_limit_s is not None and not self.cpu_time and wanted > cores:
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
    instance: Instance, solver: Solver[Any], params: Mapping[str, object], limits: RunLimits, seed: int
) -> Measurement:
    """Solve, having warmed this process up for the solver if it was not yet."""
    # A flag or a choice can select other compiled code, whereas a number seldom does.
    choices = (item for item in params.items() if isinstance(item[1], bool | str))
    variant = (solver.name, instance.rules, *choices)
    if variant not in _warmed_up:
        _warm_up(toy_instance(instance.rules), solver, params, limits.threads)
        _warmed_up.add(variant)
    waited_s = waited_for_core_s()
    result, compile_s = _solve(instance, solver, params, limits, seed)
    waited_s = waited_for_core_s() - waited_s
    return Measurement(result, compile_s, waited_s, peak_memory_mb(), describe_machine(), library_versions())


def _solve(
    instance: Instance, solver: Solver[Any], params: Mapping[str, object], limits: RunLimits, seed: int
) -> tuple[Result, float]:
    compile_s: list[float] = []
    with event.install_timer("numba:compiler_lock", compile_s.append), counting_cpu(limits.cpu_time):
        result = solve(instance, solver, params=params, seed=seed, **limits.model_dump(exclude={"cpu_time"}))
    if limits.cpu_time:
        result = replace(result, limits={**result.limits, "cpu_limit_s": limits.time_limit_s})
    return result, sum(compile_s)


def _warm_up(instance: Instance, solver: Solver[Any], params: Mapping[str, object], threads: int) -> None:
    """`solve` warms up the default parameters only. This repeats a toy solve with these until nothing loads.

    One round may not do, as loading an early step can use up the time before a later one is reached.
    """
    limits = RunLimits(time_limit_s=_WARM_UP_S, threads=threads)
    with suppress(Exception):  # The run itself will show whether the solver works.
        for _ in range(_WARM_UP_ROUNDS):
            modules = len(sys.modules)
            if _solve(instance, solver, params, limits, 0)[1] == 0 and len(sys.modules) == modules:
                return
