"""Running a MIP so that it stops when told to.

On a large model HiGHS can pass its time limit by minutes, and hears no interrupt meanwhile. So a large
model goes to a child process that can be killed, and a small one, for which starting a process would
cost too much, to a thread. Either sends its news as it comes, so nothing found is lost.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from contextvars import copy_context
from queue import Empty, SimpleQueue

from ...common import child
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
    def relay() -> None:
        try:
            process.start(_solve, backend, task, child.send, never)
            while (message := process.receive()) is not None:
                send(message)
        except child.ChildEnded as ending:
            send(BackendError(f"the {backend} process {ending}"))
        send(None)

    thread = threading.Thread(target=relay, daemon=True)
    with closing(child.Child()) as process:
        try:
            thread.start()
            yield
        finally:
            process.kill()
            thread.join()
