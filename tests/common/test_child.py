import os
import signal
import subprocess
from contextlib import closing

import pytest

from satqkd.common import child
from support.toy_jobs import fork_and_sleep, is_running, signed_in, start_script, wait_until


def test_a_child_sends_news_then_its_value_and_says_how_it_ended():
    with closing(child.Child()) as process:
        process.start(child.send, "news")
        assert (process.receive(), process.receive()) == ("news", None)
        process.start(os.read, 0, 9)
        assert process.receive() == b""  # A call cannot read the next one.
        process.start(os._exit, 3)
        with pytest.raises(child.ChildEnded, match="ended with status 3"):
            process.receive()


@pytest.mark.parametrize("leaves_group", [False, True])
def test_the_forks_of_a_killed_child_do_not_hide_its_death(tmp_path, leaves_group):
    with closing(child.Child()) as process:
        process.start(fork_and_sleep, str(tmp_path), leaves_group)
        wait_until(lambda: signed_in(tmp_path))
        ((_, fork, parent),) = signed_in(tmp_path)
        os.kill(parent, signal.SIGKILL)
        with pytest.raises(child.ChildEnded, match="signal 9"):
            process.receive()
        if leaves_group:
            os.kill(fork, signal.SIGKILL)  # It was still there, so `receive` did not wait for it.
        wait_until(lambda: not is_running(fork), 20)


PARENT = """
from satqkd.common import child
from support.toy_jobs import fork_and_sleep

child._HAS_GROUPS = {groups}
child._PROGRAM = "from satqkd.common import child; child._HAS_GROUPS = {groups}; " + child._PROGRAM
process = child.Child()
process.start(fork_and_sleep, "started")
input()
process.kill()
input()
"""


@pytest.mark.parametrize("parent_dies", [True, False])
@pytest.mark.parametrize("groups", [True, False], ids=["posix", "as on Windows"])
def test_all_that_a_child_started_ends_with_it_and_with_its_parent(tmp_path, groups, parent_dies):
    (tmp_path / "started").mkdir()
    with start_script(tmp_path, PARENT.format(groups=groups), stdin=subprocess.PIPE) as parent:
        try:
            wait_until(lambda: signed_in(tmp_path / "started"))
            if parent_dies:
                parent.kill()
                parent.wait()
            else:
                print(file=parent.stdin, flush=True)
            wait_until(lambda: not any(map(is_running, signed_in(tmp_path / "started")[0][1:])), 20)
        finally:
            parent.kill()
