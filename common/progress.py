"""How far a long piece of work has come, for whoever shows it."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class JobProgress:
    """`done` includes the jobs that were reused or that failed."""

    done: int
    total: int
    reused: int = 0
    failed: int = 0
    remaining_s: float | None = None
    label: str = ""
    """What has just finished, or what the runner is waiting for."""


ProgressCallback = Callable[[JobProgress], None]
