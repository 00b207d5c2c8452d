"""A child process that makes calls for its parent, and ends with it, along with all that it started.

It is a plain subprocess. `multiprocessing` would import the user's script again in each one, and
Dask's workers may not use it.
"""

import faulthandler
import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import IO, Any
from weakref import WeakSet

_HAS_GROUPS = sys.platform != "win32"
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _serve; _serve(int(sys.argv[1]))"
# Its input closes when the parent dies, however that happens. A thread of the child could not do this
# while compiled code holds the interpreter's lock.
_WATCHDOG = ("/bin/sh", "-c", "trap '' HUP INT TERM; read line; kill -s KILL 0")

_replies: IO[bytes]
"""Set in a child only."""
_started: WeakSet[subprocess.Popen[bytes]] = WeakSet()


class ChildEnded(Exception):
    """The child has gone without an answer. The message says how."""


class Child:
    """One thread starts calls and receives. Any thread may `kill`."""

    def __init__(self, environment: Mapping[str, str] | None = None, output: IO[bytes] | None = None) -> None:
        """What the child prints goes to `output`."""
        self._lock, self._watchdog = threading.Lock(), None
        # A group of its own keeps Ctrl-C to the parent.
        apart: dict[str, Any] = {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}
        if _HAS_GROUPS:
            self._watchdog = subprocess.Popen(_WATCHDOG, stdin=subprocess.PIPE, process_group=0)
            apart = {"process_group": self._watchdog.pid}
        path = sorted(map(str, sys.path), key=lambda own: not own)  # The working folder must hide no library.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _PROGRAM, str(os.getpid()), *path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=output or subprocess.DEVNULL,
            env={**os.environ, **(environment or {})},
            **apart,
        )
        _started.add(self._process)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def start(self, function: Callable[..., object], *args: object) -> None:
        """`receive` then gives each message that the function sends, and last the value that it returns."""
        assert self._process.stdin is not None
        with suppress(OSError):  # `receive` will tell.
            _write(self._process.stdin, (function, args))

    def receive(self) -> Any:
        assert self._process.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            return pickle.load(self._process.stdout)
        self.kill()
        if (status := self._process.returncode) >= 0:
            raise ChildEnded(f"ended with status {status}")
        guess = ", perhaps for lack of memory" if status == -signal.SIGKILL else ""
        raise ChildEnded(f"died of signal {-status} ({signal.strsignal(-status)}){guess}")

    def kill(self) -> None:
        with self._lock:
            if self._watchdog is None and self.alive:
                _kill_with_descendants(self._process.pid)
            # Once the watchdog is reaped, the group's number may be someone else's.
            elif self._watchdog is not None and self._watchdog.returncode is None:
                with suppress(OSError):
                    os.killpg(self._watchdog.pid, signal.SIGKILL)
                self._watchdog.communicate()
            self._process.kill()  # It may have left the group.
            self._process.wait()

    def close(self) -> None:
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe and pipe.close()


def running_children() -> list[int]:
    """The ids of those that have not been waited for."""
    return [process.pid for process in list(_started) if process.returncode is None]


def send(message: object) -> None:
    """From a child to its parent."""
    _write(_replies, message)


def _write(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _serve(parent_pid: int) -> None:
    """Only this thread reads the pipe. On Windows, loading OpenBLAS deadlocks while another waits on it."""
    global _replies
    requests, _replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a call reads or prints must stay out of the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    gc.set_threshold(50_000)  # Importing numba makes many objects, and each collection would visit them.
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A solve cut short must not pass for a finished one.
    if _HAS_GROUPS:
        # A forked copy that kept the pipes open would hide this process's death from the parent.
        pipes = requests.fileno(), _replies.fileno()
        os.register_at_fork(after_in_child=lambda: [os.dup2(2, pipe, inheritable=False) for pipe in pipes])
    else:
        import psutil

        threading.Thread(target=_end_after, args=(psutil.Process(parent_pid).wait,), daemon=True).start()
    while requests.peek(1):
        function, args = pickle.load(requests)
        send(function(*args))


def _end_after(wait: Callable[[], object]) -> None:
    wait()
    _kill_with_descendants(os.getpid())


def _kill_with_descendants(pid: int) -> None:
    import psutil

    with suppress(psutil.Error):
        for process in (*psutil.Process(pid).children(recursive=True), psutil.Process(pid)):
            with suppress(psutil.Error):
                process.kill()
