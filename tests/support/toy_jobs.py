"""Jobs that worker processes can import, and ways to watch those processes."""

import os
import subprocess
import sys
import time
import warnings
from pathlib import Path

import psutil

from satqkd.common.errors import InputError, InputWarning


def square_and_pid(x):
    return x * x, os.getpid()


def chatter(x):
    print("noise on stdout")
    warnings.warn("a doubt", InputWarning, stacklevel=1)
    return x


def refuse():
    raise InputError("is wrong", "file.toml", "key")


def sign_in_and_sleep(folder, name, seconds):
    """Each start leaves a file named for the job, its process, and that process's parent."""
    Path(folder, f"{name}-{os.getpid()}-{os.getppid()}").touch()
    time.sleep(seconds)
    return name


def fork_and_sleep(folder, leaves_group=False):
    """As a plug-in with a pool of processes would. Only the fork signs in."""
    if os.fork() == 0:
        if leaves_group:
            os.setsid()
        sign_in_and_sleep(folder, 0, 100)
        os._exit(0)
    time.sleep(100)


def signed_in(folder):
    return [tuple(map(int, path.name.split("-"))) for path in Path(folder).iterdir()]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def start_script(folder, text, **options):
    """A user's script, with no `__main__` guard."""
    script = Path(folder) / "script.py"
    if not script.exists():
        script.write_text(text)
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[1])}
    return subprocess.Popen([sys.executable, script], cwd=folder, env=environment, text=True, **options)
