"""How far a long piece of work has come, for whoever shows it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

Item = TypeVar("Item")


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

stage_listeners: list[ProgressCallback] = []
"""Whoever shows the progress of work that takes no callback, such as the building of an instance."""


def tracked(items: Collection[Item], label: str) -> Iterator[Item]:
    """The items, while the listeners hear how many of them have been dealt with."""
    for done, item in enumerate(items):
        for listener in stage_listeners:
            listener(JobProgress(done, len(items), label=label))
        yield item
