"""Where jobs run: on this machine, or on the workers of a Dask scheduler."""

import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any
from uuid import uuid4

from ...common.errors import InputError
from ...common.machine import usable_cores
from .job import Outcome
from .keys import source_digest
from .processes import Processes

Reply = Callable[[bytes | BaseException], None]
"""Takes a pickled `Outcome`, or an error that ends all the work. It is called from another thread."""

_CONNECT_TIMEOUT_S, _SILENCE_ALLOWED_S, _CLOSING_S = 15, 30, 5
_IDLE_ON_CLUSTER_S, _WATCH_S = 60, 0.5
_QUEUED_ON_CLUSTER = 200
"""Enough waiting work for an adaptive cluster to grow, without holding a whole sweep in its memory."""


class LocalPool:
    def __init__(self, jobs: int | None, threads: int, fresh: bool) -> None:
        self._slots = jobs or max(1, usable_cores() // threads)
        self._processes = Processes(threads, fresh)
        self._executor = ThreadPoolExecutor(self._slots)

    def slots(self) -> int:
        """How many jobs can run at once."""
        return self._slots

    def capacity(self) -> int:
        """How many jobs to hand over at a time."""
        return self._slots

    def start(self, request: bytes, timeout_s: float | None, reply: Reply) -> None:
        future = self._executor.submit(self._processes.call, request, timeout_s)
        future.add_done_callback(lambda done: reply(done.exception() or done.result()))

    def close(self) -> None:
        self._processes.close()
        self._executor.shutdown()


class ClusterPool:
    """Each Dask thread runs its jobs in a process of its own, so a crash spares the Dask worker."""

    def __init__(self, address: str, jobs: int | None, threads: int, fresh: bool) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("a scheduler needs Dask, from the extra satqkd[cluster]") from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address!r}: {error}") from None
        self._address, self._jobs = address, jobs
        self._lost = InputError(f"lost the Dask scheduler at {address!r}; run again to resume")
        self._setup = (uuid4().hex, source_digest(), threads, fresh)
        self._futures: set[Any] = set()  # Dask drops a task when nobody holds its future.

    def slots(self) -> int:
        with suppress(OSError, CancelledError):
            if self._client.status == "running":
                present: int = sum(self._client.nthreads(callback_timeout=_SILENCE_ALLOWED_S).values())
                return min(present, self._jobs or present)
        raise self._lost

    def capacity(self) -> int:
        return self._jobs or self.slots() + _QUEUED_ON_CLUSTER

    def start(self, request: bytes, timeout_s: float | None, reply: Reply) -> None:
        from distributed import KilledWorker

        def finish(done: Any) -> None:
            try:
                reply(done.result())
            except KilledWorker:
                reason = "each Dask worker that took it died, perhaps for lack of memory"
                reply(pickle.dumps(Outcome(reason=reason, died=True)))
            except CancelledError:  # Dask cancels all tasks when the connection breaks.
                reply(self._lost)
            except BaseException as error:
                cause = error if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
                reply(InputError(f"the cluster at {self._address!r} cannot run jobs: {cause}"))
            self._futures.discard(done)

        if self._client.status != "running":
            raise self._lost
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # Jobs carry all their data.
            future = self._client.submit(_call_on_cluster, *self._setup, request, timeout_s, pure=False)
        self._futures.add(future)
        future.add_done_callback(finish)

    def close(self) -> None:
        # The scheduler may be gone, and then its workers end by themselves.
        with suppress(Exception):
            if self._client.status == "running":
                self._client.cancel(list(self._futures))
                self._client.run(
                    _close_on_cluster, self._setup[0], on_error="ignore", callback_timeout=_CLOSING_S
                )
        log = logging.getLogger("distributed.client")  # It would print a traceback of its try to reconnect.
        was_disabled, log.disabled = log.disabled, True
        with suppress(OSError):
            self._client.close(_CLOSING_S)
        log.disabled = was_disabled


# On a Dask worker: the processes of each runner that uses it.
_processes_by_runner: dict[str, Processes] = {}


def _call_on_cluster(
    runner: str, digest: str, threads: int, fresh: bool, request: bytes, timeout_s: float | None
) -> bytes:
    from distributed import Reschedule, get_worker

    if runner not in _processes_by_runner and source_digest() != digest:
        raise InputError("a worker has another version of satqkd; install the same one everywhere")
    worker, new = get_worker(), Processes(threads, fresh)
    if (processes := _processes_by_runner.setdefault(runner, new)) is new:
        threading.Thread(target=_watch, args=(worker, processes), daemon=True).start()
    reply = processes.call(request, timeout_s)
    if _is_closing(worker):
        raise Reschedule
    return reply


def _watch(worker: Any, processes: Processes) -> None:
    """A worker that has lost its scheduler, or a runner that was killed, would leave the processes behind."""
    while not (processes.closed or _is_closing(worker)):
        processes.end_idle(_IDLE_ON_CLUSTER_S)
        time.sleep(_WATCH_S)
    processes.close()


def _is_closing(worker: Any) -> bool:
    return worker.status.name in ("closing", "closed", "failed")


def _close_on_cluster(runner: str) -> None:
    # The closed entry stays, to turn away a task that was already on its way.
    _processes_by_runner.setdefault(runner, Processes(1, False)).close()
