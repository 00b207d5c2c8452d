"""Handing jobs to a pool, keeping their results, and telling how long is left."""

import pickle
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Self

from ...common.errors import InputError, InputWarning
from ...common.machine import library_versions
from ...common.progress import JobProgress, ShowProgress
from ...formulation.digest import Digest
from .imports import Code, imported_code
from .job import Job, Outcome, T
from .keys import examine, fingerprint, source_digest
from .pickling import pickled
from .pools import ClusterPool, LocalPool
from .store import Store

_POLL_S = 1.0


class _Order(NamedTuple):
    job: Job[Any]
    key: Digest
    code: Code
    retries: int


class Runner:
    """Runs jobs in other processes. Use it in a `with` block: leaving that ends them all.

    With `out`, results are kept in its folder jobs, by a digest of the function, arguments and code.
    A failure is not kept, so a rerun tries it again. `jobs` run at a time: by default as many as the
    cores allow at `threads` each, or as the cluster at `scheduler` takes. With `fresh`, each job has a
    new process; otherwise a worker's imports and compiled code serve many. A job whose process dies
    is started again up to `retries` times.
    """

    def __init__(
        self,
        out: str | PathLike[str] | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        threads: int = 1,
        fresh: bool = False,
        retries: int = 0,
        progress: ShowProgress = None,
    ) -> None:
        if (jobs is not None and jobs < 1) or threads < 1:
            raise InputError("jobs and threads must be 1 or more")
        self._store = None if out is None else Store(Path(out, "jobs"))
        self._code = (source_digest(), library_versions())
        self._imported_code = cache(imported_code)  # An edit of a plug-in must not change it in mid-run.
        self._progress, self._retries = progress, retries
        self._waiting: deque[_Order] = deque()
        self._reusable: deque[tuple[Job[Any], Outcome[Any]]] = deque()
        self._replies: SimpleQueue[tuple[_Order, bytes | BaseException]] = SimpleQueue()
        self._running = self._done = self._reused = self._failed = self._expected = 0
        self._busy_s = 0.0
        self._warned: set[str] = set()
        self._pool: LocalPool | ClusterPool = (
            LocalPool(jobs, threads, fresh)
            if scheduler is None
            else ClusterPool(scheduler, jobs, threads, fresh)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.close()

    @property
    def slots(self) -> int:
        """How many jobs can run at once."""
        return max(1, self._pool.slots())

    def expect(self, more: int) -> None:
        """Say how many jobs have yet to end, where later ones wait for the results of earlier ones."""
        self._expected = self._done + more

    def submit(self, job: Job[Any]) -> None:
        """Queue a job. It runs while `finished` is being read."""
        exact, instances, modules = examine((self._code, job.function, job.args))
        code = self._imported_code(modules)
        key = Digest.joined([Digest(fingerprint((exact, code))), *instances])
        if self._store is None or (kept := self._store.read(key)) is None:
            self._waiting.append(_Order(job, key, code, self._retries))
        else:
            self._reusable.append((job, replace(kept, reused=True)))

    def finished(self) -> Iterator[tuple[Job[Any], Outcome[Any]]]:
        """Yield each job as it ends, until none is left. The loop that reads this may submit more."""
        self._report_progress("")
        while self._waiting or self._running or self._reusable:
            self._start_waiting()
            job, outcome = self._reusable.popleft() if self._reusable else self._next_reply()
            self._done += 1
            self._reused += outcome.reused
            self._failed += outcome.failed
            for message in outcome.warnings:
                if message not in self._warned:
                    self._warned.add(message)
                    warnings.warn(message, InputWarning, stacklevel=2)
            self._report_progress(outcome.complaint or job.label)
            yield job, outcome

    def map(self, jobs: Iterable[Job[T]]) -> list[Outcome[T]]:
        """Run the jobs, and return their outcomes in the same order."""
        jobs = list(jobs)
        for job in jobs:
            self.submit(job)
        outcomes = dict(self.finished())
        return [outcomes[job] for job in jobs]

    def until_interrupted(self, jobs: Iterable[Job[T]]) -> dict[Job[T], Outcome[T]]:
        """The outcomes of all the jobs, or after Ctrl-C of those that had ended."""
        outcomes: dict[Job[T], Outcome[T]] = {}
        with suppress(KeyboardInterrupt):
            for job in jobs:
                self.submit(job)
            outcomes.update(self.finished())
        return outcomes

    def _start_waiting(self) -> None:
        room = self._pool.capacity() - self._running if self._waiting else 0
        for _ in range(min(room, len(self._waiting))):
            self._start(self._waiting.popleft())

    def _start(self, order: _Order) -> None:
        request = pickle.dumps(order.code) + pickled((order.job.function, order.job.args))
        self._pool.start(request, order.job.timeout_s, lambda reply: self._replies.put((order, reply)))
        self._running += 1

    def _next_reply(self) -> tuple[Job[Any], Outcome[Any]]:
        started = time.monotonic()
        while True:
            try:
                order, reply = self._replies.get(timeout=_POLL_S)
            except Empty:
                if self._pool.slots() == 0:
                    self._report_progress("waiting for the cluster's workers")
                continue
            if isinstance(reply, BaseException):
                raise reply
            self._running -= 1
            outcome: Outcome[Any] = pickle.loads(reply)
            if not (outcome.died and order.retries):
                break
            self._start(order._replace(retries=order.retries - 1))
        self._busy_s += time.monotonic() - started
        if outcome.failed:
            hint = "; run again to resume" if outcome.died and self._store is not None else ""
            outcome = replace(
                outcome, complaint=f"{order.job.label or 'a job'} failed: {outcome.reason}{hint}"
            )
        elif self._store is not None:
            self._store.write(order.key, reply)
        return order.job, outcome

    def _report_progress(self, label: str) -> None:
        if not callable(self._progress):
            return
        total = max(self._expected, self._done + self._running + len(self._waiting) + len(self._reusable))
        computed, left = self._done - self._reused, total - self._done - len(self._reusable)
        # Jobs that run side by side end together, so there is no estimate until a whole batch has.
        known = computed > self._running or not left
        remaining_s = self._busy_s * left / max(1, computed) if known else None
        self._progress(JobProgress(self._done, total, self._reused, self._failed, remaining_s, label))
