"""The program's process: streams that it cannot write to, and SIGTERM."""

import errno
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from .terminal import EXIT_INTERRUPTED

EXIT_TERMINATED = 143

_ECHO_S = 1.0
"""`timeout` signals the process and then its group. The second must not cut short what the first began."""


def mend_streams() -> None:
    """Point closed streams, and a full stderr, at nothing. A file would else be opened under their number."""
    for number, name in enumerate(("stdin", "stdout", "stderr")):
        try:
            os.write(number, b"") if number else os.fstat(number)
        except OSError as error:
            if error.errno == errno.EBADF or name == "stderr":
                if (nowhere := os.open(os.devnull, os.O_RDWR)) != number:
                    os.dup2(nowhere, number)
                os.set_inheritable(number, True)
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(number, "w" if number else "r", errors="replace", closefd=False))
    if isinstance(sys.stdout, io.TextIOWrapper):  # The terminal may lack a letter of a station's name.
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[None]:
    """Only the exit status tells them apart."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    times_s: list[float] = []

    def interrupt(*_: object) -> None:
        if times_s and time.monotonic() - times_s[-1] < _ECHO_S:
            return
        times_s.append(time.monotonic())
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # As in a script's background job.
            raise KeyboardInterrupt
        signal.raise_signal(signal.SIGINT)  # Whoever holds Ctrl-C now gets it: Gurobi, or the writer.

    before = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    except SystemExit as ending:
        if times_s and ending.code == EXIT_INTERRUPTED:
            sys.exit(EXIT_TERMINATED)
        raise
    finally:
        signal.signal(signal.SIGTERM, before)
