"""Worker processes, seen from the side that starts them.

They are plain subprocesses. `multiprocessing` would import the user's script again in each one, and
Dask's workers may not use it.
"""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress

from . import worker
from .job import Outcome

_START = f"import sys; sys.path[:] = sys.argv[1:]; from {worker.__name__} import serve; serve()"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LAST_OUTPUT_BYTES = 4000


def failure(reason: str, details: str = "") -> bytes:
    return pickle.dumps(Outcome(reason=reason, details=details))


class _Process:
    def __init__(self, threads: int) -> None:
        self._output = tempfile.TemporaryFile()  # noqa: SIM115 (closed in `close`)
        self._timed_out = False
        self._popen = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._output,
            env=os.environ | dict.fromkeys(_THREAD_VARIABLES, str(threads)),
            start_new_session=True,  # Ctrl-C then reaches the parent alone, which ends its workers.
        )

    @property
    def alive(self) -> bool:
        return self._popen.poll() is None

    def call(self, request: bytes, timeout_s: float | None) -> bytes:
        assert self._popen.stdin is not None and self._popen.stdout is not None
        timer = threading.Timer(timeout_s or 0, self._time_out)
        timer.daemon = True
        if timeout_s is not None:
            timer.start()
        try:
            worker.send(self._popen.stdin, request)
            reply = worker.receive(self._popen.stdout)
        except OSError:
            reply = None
        finally:
            timer.cancel()
        return reply or self._failure_reply(timeout_s)

    def kill(self) -> None:
        with suppress(OSError):
            if sys.platform == "win32":
                self._popen.kill()
            elif self._popen.returncode is None:  # Once it is reaped, its number may be someone else's.
                os.killpg(self._popen.pid, signal.SIGKILL)
        self._popen.wait()

    def close(self) -> None:
        self.kill()
        for file in (self._popen.stdin, self._popen.stdout, self._output):
            with suppress(OSError):
                file and file.close()

    def _time_out(self) -> None:
        self._timed_out = True
        self.kill()

    def _failure_reply(self, timeout_s: float | None) -> bytes:
        self.kill()
        status = self._popen.returncode
        if self._timed_out:
            reason = f"still running after {timeout_s:g} s, so it was killed"
        elif status >= 0:
            reason = f"its process ended with status {status}"
        else:
            reason = f"its process died of signal {-status} ({signal.strsignal(-status)})"
            reason += ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        self._output.seek(max(0, self._output.seek(0, os.SEEK_END) - _LAST_OUTPUT_BYTES))
        return failure(reason, self._output.read().decode(errors="replace"))


class Processes:
    """Gives each calling thread a worker process, and replaces one that dies."""

    def __init__(self, threads: int, fresh: bool) -> None:
        self._threads, self._fresh = threads, fresh
        self._idle: dict[int, _Process] = {}
        self._busy: set[_Process] = set()
        self._lock = threading.Lock()
        self._closed = False

    def call(self, request: bytes, timeout_s: float | None) -> bytes:
        """Make a pickled call, and return its pickled `Outcome`."""
        with self._lock:
            if self._closed:
                return failure("cancelled")
            process = self._idle.pop(threading.get_ident(), None)
            if process is not None and not process.alive:
                process.close()
                process = None
            process = process or _Process(self._threads)
            self._busy.add(process)
        reply = process.call(request, timeout_s)
        with self._lock:
            self._busy.remove(process)
            if not (self._fresh or self._closed):
                self._idle[threading.get_ident()] = process
                return reply
        process.close()
        return reply

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for process in self._busy:
                process.kill()
            while self._idle:
                self._idle.popitem()[1].close()
