"""Progress on stderr: one live line on a terminal, and a plain line now and then anywhere else."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..common.progress import JobProgress, ProgressCallback, listening
from .terminal import note, plain

if TYPE_CHECKING:
    from ..solvers.core.run import Progress

STAGE_INTERVAL_S = 3.0


def number(value: float | None) -> str:
    """One decimal, or four significant digits where that would hold fewer, as under large weights."""
    if value is None:
        return "none"
    return f"{value:#.4g}" if 0 < abs(value) < 100 else f"{value:,.1f}"


def percentage(share: float | None) -> str:
    return "undefined" if share is None else f"{share:.2%}"


@contextmanager
def solve_progress() -> "Iterator[Callable[[Progress], None]]":
    """Yield a callback for the `progress` option of `solve`."""
    from ..common.compiled import on_first_compile

    def update(now: "Progress") -> None:
        figures = f"objective {number(now.objective)}  bound {number(now.bound)}  gap {percentage(now.gap)}"
        show(figures if sys.stderr.isatty() else f"{now.seconds:6.1f} s  {figures}")

    compiling = "Compiling the kernels. Only the first run does this."
    with on_first_compile(lambda: note(compiling)), _status_line(interval_s=1, bar=False) as show:
        yield update


@contextmanager
def job_progress(unit: str = "runs") -> Iterator[ProgressCallback]:
    """Yield a callback for the `progress` option of anything that runs jobs."""
    failed = 0

    def update(now: JobProgress) -> None:
        nonlocal failed
        urgent, failed = now.failed > failed or now.done == now.total, now.failed
        show(_job_counts(now, unit), urgent, completed=now.done, total=now.total)

    with _status_line(interval_s=5, bar=True) as show:
        yield update


@contextmanager
def stage_progress() -> Iterator[None]:
    """Show any `tracked` stage that takes long. In plain lines, as it may run under another's live line."""
    shown_s = 0.0

    def update(now: JobProgress) -> None:
        nonlocal shown_s
        if not now.done:
            shown_s = time.monotonic()
        elif time.monotonic() - shown_s >= STAGE_INTERVAL_S:
            note(f"{now.label}: {now.done / now.total:.0%}")
            shown_s = time.monotonic()

    with listening(update):
        yield


@contextmanager
def _status_line(interval_s: float, bar: bool) -> Iterator[Callable[..., None]]:
    """Yield `show(text, urgent, completed=, total=)`. In a log, only urgent text ignores the interval."""
    printed, printed_s = "", -math.inf

    def log(text: str, urgent: bool = False, **_: int) -> None:
        nonlocal printed, printed_s
        if text != printed and (urgent or time.monotonic() - printed_s >= interval_s):
            note(text)
            printed, printed_s = text, time.monotonic()

    if not sys.stderr.isatty():
        yield log
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    gauge = BarColumn(20) if bar else TimeElapsedColumn()
    columns = (SpinnerColumn(), gauge, TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("starting", total=None)
        yield lambda text, urgent=False, **counts: line.update(task, description=plain(text), **counts)


def _job_counts(now: JobProgress, unit: str) -> str:
    parts = [f"{now.done}/{now.total} {unit}"]
    parts += [f"{count} {word}" for count, word in ((now.reused, "reused"), (now.failed, "failed")) if count]
    if now.remaining_s is not None and now.done < now.total:
        minutes, seconds = divmod(math.ceil(now.remaining_s), 60)
        parts.append(f"about {minutes // 60}:{minutes % 60:02}:{seconds:02} left")
    return ", ".join(parts) + (f" ({now.label})" if now.label else "")
