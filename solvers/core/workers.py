"""Threads for compiled tasks. Results come in order, so the number of threads changes only the speed."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from .run import Run

Task = TypeVar("Task")
Answer = TypeVar("Answer")

LEAST_MOVES = 1000  # Fewer cost more to hand to a thread than to make.
_MOVES_PER_WORK = 1e6
_POLL_S = 0.01  # How late a time limit or Ctrl-C may be noticed.
_FIRST_GUESS_MOVES_PER_S = 4e6  # On one thread. Measurements soon replace it.


class WorkerPool:
    def __init__(self, run: Run, executor: ThreadPoolExecutor) -> None:
        self.run, self._executor = run, executor
        self.halt = np.zeros(1, dtype=bool)
        """Set once the run should stop. Compiled tasks watch it and return what they have."""
        self.width = 2 if run.stop.time_limit_s is None else run.threads
        """Tasks to hand over at a time. Without a time limit it is fixed, so results repeat anywhere."""
        self.annealed_s = 0.0
        self._moves, self._seconds = 0.01 * _FIRST_GUESS_MOVES_PER_S * run.threads, 0.01

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> list[Answer]:
        futures = [self._executor.submit(function, task) for task in tasks]
        while wait(futures, _POLL_S).not_done:
            self.halt[0] = self.run.should_stop()
        return [future.result() for future in futures]

    def timed(self, function: Callable[[Task], Answer], tasks: Iterable[Task], moves: float) -> list[Answer]:
        """`map`, for tasks that make so many moves together. It learns from them how fast moves are."""
        started_s = self.run.seconds
        answers, seconds = self.map(function, tasks), self.run.seconds - started_s
        self.spend(moves)
        self.annealed_s += seconds
        self._moves, self._seconds = 0.8 * self._moves + moves, 0.8 * self._seconds + seconds
        return answers

    def spend(self, moves: float) -> None:
        self.run.work += moves / _MOVES_PER_WORK

    def moves_left(self, reserve_s: float = 0.0) -> float:
        """How many moves fit in the run's limits, beside `reserve_s` of other work."""
        limit = self.run.stop.work_limit
        by_work = math.inf if limit is None else (limit - self.run.work) * _MOVES_PER_WORK
        return max(0.0, min(by_work, 0.98 * (self.run.remaining_s - reserve_s) * self._moves / self._seconds))


@contextmanager
def worker_pool(run: Run) -> Iterator[WorkerPool]:
    with ThreadPoolExecutor(run.threads) as executor:
        workers = WorkerPool(run, executor)
        try:
            yield workers
        finally:
            workers.halt[0] = True
