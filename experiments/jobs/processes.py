"""The processes that run jobs, on this machine or under a Dask worker."""

import io
import math
import os
import pickle
import shutil
import tempfile
import threading
import time
import traceback
import warnings
from pathlib import Path
from uuid import uuid4

import cloudpickle

from ...common.child import Child, ChildEnded
from ...common.errors import InputError, InputWarning
from .imports import provide
from .job import Outcome

_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LAST_OUTPUT_BYTES = 4000


class _Worker(Child):
    def __init__(self, threads: int) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._modules = Path(tempfile.gettempdir(), f"satqkd-{uuid4().hex}")
        super().__init__(dict.fromkeys(_THREAD_VARIABLES, str(threads)), self._output)

    def call(self, request: bytes, timeout_s: float | None) -> bytes | InputError:
        timer, started_s = threading.Timer(timeout_s or 0, self.kill), time.monotonic()
        timer.daemon = True
        if timeout_s is not None:
            timer.start()
        try:
            self.start(_answer, request, self._modules)
            reply: bytes | InputError = self.receive()
        except ChildEnded as ending:
            late = timeout_s is not None and time.monotonic() - started_s >= timeout_s
            reason = f"it was killed after {timeout_s:g} s" if late else f"its process {ending}"
            self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - _LAST_OUTPUT_BYTES))
            details = self._output.read().decode(errors="replace")
            reply = pickle.dumps(Outcome(reason=reason, details=details, died=not late))
        finally:
            timer.cancel()
        return reply

    def close(self) -> None:
        super().close()
        self._output.close()
        shutil.rmtree(self._modules, ignore_errors=True)


class Processes:
    """Gives each calling thread a worker process, and replaces one that dies."""

    def __init__(self, threads: int, fresh: bool) -> None:
        self._threads, self._fresh = threads, fresh
        self._idle: dict[_Worker, float] = {}
        self._busy: set[_Worker] = set()
        self._lock = threading.Lock()
        self.closed = False

    def call(self, request: bytes, timeout_s: float | None) -> bytes:
        """Make a pickled call, and return its pickled `Outcome`."""
        self.end_idle(math.inf)
        with self._lock:
            if self.closed:
                return pickle.dumps(Outcome(reason="cancelled"))
            worker = self._idle.popitem()[0] if self._idle else _Worker(self._threads)
            self._busy.add(worker)
        reply = worker.call(request, timeout_s)
        with self._lock:
            self._busy.remove(worker)
            if self._fresh or self.closed:
                worker.close()
            else:
                self._idle[worker] = time.monotonic()
        if isinstance(reply, InputError):
            raise reply
        return reply

    def end_idle(self, after_s: float) -> None:
        """Those that have waited so long for a call, and those that died meanwhile."""
        with self._lock:
            for worker, since_s in list(self._idle.items()):
                if time.monotonic() - since_s >= after_s or not worker.alive:
                    del self._idle[worker]
                    worker.close()

    def close(self) -> None:
        with self._lock:
            self.closed = True
            for worker in self._busy:
                worker.kill()
        self.end_idle(0)


def _answer(request: bytes, folder: Path) -> bytes | InputError:
    """In the worker. The request is two pickles: the modules that the call needs, and the call."""
    pickles = io.BytesIO(request)
    try:
        provide(pickle.load(pickles), folder)
    except InputError as error:
        return error
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            function, args = pickle.load(pickles)
            value = function(*args)
        messages = (str(warning.message) for warning in caught if warning.category is InputWarning)
        return bytes(cloudpickle.dumps(Outcome(value, warnings=tuple(dict.fromkeys(messages)))))
    except (Exception, SystemExit) as error:
        name = InputError.__name__ if isinstance(error, InputError) else type(error).__name__
        reason = str(error) if isinstance(error, InputError) else " ".join(f"{name}: {error}".split())
        return pickle.dumps(Outcome(reason=reason, error_type=name, details=traceback.format_exc()))
