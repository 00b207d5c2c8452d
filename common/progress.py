"""How far a long piece of work has come, for whoever shows it."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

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
ShowProgress = ProgressCallback | bool | None
"""True draws a bar, and False none. By default there is one in a notebook."""

_QUICK_S = 1.0

stage_listeners: list[ProgressCallback] = []
"""Whoever shows the progress of work that takes no callback, such as the building of an instance."""


def tracked(items: Collection[Item], label: str) -> Iterator[Item]:
    """The items, while the listeners hear how many of them have been dealt with."""
    for done, item in enumerate(items):
        for listener in stage_listeners:
            listener(JobProgress(done, len(items), label=label))
        yield item


@contextmanager
def listening(listener: ProgressCallback) -> Iterator[None]:
    stage_listeners.append(listener)
    try:
        yield
    finally:
        stage_listeners.remove(listener)


@contextmanager
def progress_bar(name: str, limit_s: object, at_once: object) -> Iterator[Callable[[Any], None]]:
    """Yield a callback for jobs, or for a solve of at most `limit_s`. It is text, so it needs no widgets."""
    from tqdm import tqdm

    def update(now: Any) -> None:
        if isinstance(now, JobProgress):
            bar.total, done, text = now.total, now.done, now.label
        else:
            bar.total = float(limit_s) if isinstance(limit_s, Real) else None
            done = min(now.seconds, bar.total or now.seconds)
            text = f"objective {now.objective:.6g}" + ("" if now.gap is None else f", gap {now.gap:.2%}")
        bar.set_postfix_str(text, refresh=False)
        bar.update(done - bar.n)

    layout, delay_s = "{l_bar}{bar:20}| {elapsed}{postfix}", 0 if at_once else _QUICK_S
    with tqdm(desc=name, bar_format=layout, delay=delay_s, miniters=0) as bar, listening(update):
        yield update
