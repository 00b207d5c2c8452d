"""The clock that time limits go by: the wall's, or in a comparison that asks for it, the processor's."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from .child import running_children

_counts_cpu = False


@contextmanager
def counting_cpu(wanted: bool) -> Iterator[None]:
    """For the whole process, so it must run one solve at a time."""
    global _counts_cpu
    before, _counts_cpu = _counts_cpu, wanted
    try:
        yield
    finally:
        _counts_cpu = before


def now_s() -> float:
    """CPU time is that of all threads, and of the child processes, in which large MIPs run."""
    if not _counts_cpu:
        return time.perf_counter()
    import psutil

    total_s = time.process_time() + sum(os.times()[2:4])
    for pid in running_children():
        with suppress(psutil.Error):
            total_s += sum(psutil.Process(pid).cpu_times()[:2])
    return total_s


def on_the_wall_s(limit_s: float) -> float:
    """The limit for a library that knows only the wall's clock."""
    return math.inf if _counts_cpu else limit_s
