"""The machine that runs a job: its cores, its name for the record, and the memory used."""

import os
import platform
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "gurobipy", "networkx", "sgp4")


def usable_cores() -> int:
    """The cores that this process may use, which Slurm or a container may have cut below those present."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, quota // period)
    return max(1, cores)


@cache
def library_versions() -> dict[str, str]:
    """Python and the installed libraries that results depend on."""
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            versions[name] = version(name)
    return versions


@cache
def describe_machine() -> str:
    processor = _linux_field("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    return f"{processor}, {usable_cores()} cores, {platform.system()}"


def peak_memory_mb() -> float | None:
    """The most that this process has held, plus the most of any child that it has waited for."""
    if sys.platform == "win32":
        return None
    import resource

    unit_kb = 1 / 1024 if sys.platform == "darwin" else 1
    # On Linux `ru_maxrss` starts from the parent's size, whereas VmHWM starts afresh with the program.
    own = _linux_field("/proc/self/status", "VmHWM")
    own_kb = int(own.split()[0]) if own else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_kb
    return (own_kb + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * unit_kb) / 1024


def waited_for_core_s() -> float:
    """How long this thread has been ready to run with no core free. Only Linux tells; elsewhere 0."""
    with suppress(OSError, ValueError, IndexError):
        return int(Path("/proc/thread-self/schedstat").read_text().split()[1]) / 1e9
    return 0.0


def _linux_field(file: str, name: str) -> str | None:
    with suppress(OSError):
        for line in Path(file).read_text(errors="replace").splitlines():
            key, _, value = line.partition(":")
            if key.strip() == name:
                return value.strip()
    return None
