"""The program of a worker process: take calls from stdin, and answer on stdout, until stdin closes."""

import ctypes
import faulthandler
import os
import pickle
import signal
import sys
import threading
import traceback
import warnings
from queue import SimpleQueue
from typing import IO, Any

import cloudpickle

from ...common.errors import InputError, InputWarning
from .job import Outcome

_PR_SET_PDEATHSIG = 1


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """None once the other end has gone."""
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if 0 < size == len(message) else None


def serve() -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # Whatever a job reads or prints must stay out of the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # A solve cut short must not pass for a finished job.
    if sys.platform == "linux":  # `_listen` cannot act while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    calls: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, calls), daemon=True).start()
    while True:
        send(replies, _answer(calls.get()))


def _listen(requests: IO[bytes], calls: SimpleQueue[bytes]) -> None:
    while (call := receive(requests)) is not None:
        calls.put(call)
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)  # The group is this worker's own: itself, and what its jobs started.
    os._exit(1)


def _answer(call: bytes) -> bytes:
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            function, args = pickle.loads(call)
            value = function(*args)
        messages = (str(warning.message) for warning in caught if warning.category is InputWarning)
        return bytes(cloudpickle.dumps(Outcome(value, warnings=tuple(dict.fromkeys(messages)))))
    except (Exception, SystemExit) as error:
        name = InputError.__name__ if isinstance(error, InputError) else type(error).__name__
        reason = str(error) if isinstance(error, InputError) else f"{name}: {error}"
        failure: Outcome[Any] = Outcome(reason=reason, error_type=name, details=traceback.format_exc())
        return pickle.dumps(failure)
