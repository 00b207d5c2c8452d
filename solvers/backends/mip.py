"""Running a MIP so that it stops when told to.

On a large model HiGHS can pass its time limit by minutes, and hears no interrupt meanwhile. So a large
model goes to a child process that can be killed, and a small one, for which starting a process would
cost too much, to a thread. Either sends its news as it comes, so nothing found is lost.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from queue import Empty, SimpleQueue

from ...common.machine import start_module
from . import load_backend
from .interface import BackendError, BackendName, MipEvent, MipTask, ShouldStop, never

ENTRIES_FOR_A_PROCESS = 20_000
_POLL_S = 0.02
_THREAD_PATIENCE_S = 1.0

Message = MipEvent | BaseException | None
"""None ends the stream."""
Send = Callable[[Message], None]


def run_mip(
    backend: BackendName, task: MipTask, on_event: Callable[[MipEvent], None], should_stop: ShouldStop
) -> None:
    """Both callbacks run in the caller's thread. The task has ended when this returns."""
    load_backend(backend)
    messages: SimpleQueue[Message] = SimpleQueue()
    worker = _in_process if len(task.model.matrix.row) > ENTRIES_FOR_A_PROCESS else _in_thread
    with worker(backend, task, messages.put):
        while not should_stop():
            with suppress(Empty):
                message = messages.get(timeout=_POLL_S)
                if message is None:
                    return
                if isinstance(message, BaseException):
                    raise message
                on_event(message)


def _solve(backend: BackendName, task: MipTask, send: Send, should_stop: ShouldStop) -> None:
    last = None

    def report(event: MipEvent) -> None:
        nonlocal last
        if event.values is not None or event.duals is not None or (event.bound, event.nodes) != last:
            last = event.bound, event.nodes
            send(event)

    try:
        load_backend(backend).solve_mip(task, report, should_stop)
    except BaseException as error:
        send(error)
    send(None)


@contextmanager
def _in_thread(backend: BackendName, task: MipTask, send: Send) -> Iterator[None]:
    stopping = threading.Event()
    # No daemon: Python must not shut down under a back end that is still on its way out.
    arguments = _solve, backend, task, send, stopping.is_set
    thread = threading.Thread(target=copy_context().run, args=arguments, daemon=False)
    try:
        thread.start()
        yield
    finally:
        stopping.set()
        thread.join(_THREAD_PATIENCE_S)


@contextmanager
def _in_process(backend: BackendName, task: MipTask, send: Send) -> Iterator[None]:
    child = start_module(__name__, subprocess.PIPE)
    requests, replies = child.stdin, child.stdout
    assert requests is not None and replies is not None

    def relay() -> None:
        try:
            pickle.dump((backend, task), requests, pickle.HIGHEST_PROTOCOL)
            requests.flush()
            while (message := pickle.load(replies)) is not None:
                send(message)
        except (OSError, EOFError, pickle.UnpicklingError):
            send(BackendError(f"the {backend} process ended with status {child.wait()}; is memory short?"))
        send(None)

    thread = threading.Thread(target=relay, daemon=True)
    try:
        thread.start()
        yield
    finally:
        child.kill()
        child.wait()
        thread.join()
        replies.close()
        with suppress(OSError):
            requests.close()


def _serve() -> None:
    """The child's side. Its input closes when the parent dies, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Nothing that a library prints may get into the replies.
    try:
        backend, task = pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        return

    def send(message: Message) -> None:
        with suppress(BrokenPipeError):
            pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()

    threading.Thread(target=_solve, args=(backend, task, send, never), daemon=True).start()
    sys.stdin.buffer.read()
    os._exit(0)


if __name__ == "__main__":
    _serve()
