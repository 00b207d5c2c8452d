"""Jobs on a Dask scheduler and workers that these tests start on loopback."""

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest

import satqkd
from satqkd.experiments.jobs import Job, Runner, imports
from satqkd.experiments.jobs.pools import _call_on_cluster
from satqkd.experiments.jobs.processes import Processes
from satqkd.solvers.core import plugin_file
from support.objectives import documented
from support.paths import ROOT
from support.toy_jobs import is_running, sign_in_and_sleep, signed_in, wait_until
from support.toy_solvers import ramp

distributed = pytest.importorskip("distributed")

PLUG_IN = """
import satqkd
from own_kit.numbers import slots

def search(run, params):
    import own_extra

    assignment = run.grid.idle()
    assignment[:] = 1
    assignment[: slots() + own_extra.SLOTS] = 0
    run.offer(assignment)

SOLVER = satqkd.Solver("own", "", satqkd.Params, search)
"""


def write_files(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def local_cluster(workers):
    addresses = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, host="127.0.0.1", silence_logs=50, **addresses
    )


def test_a_cluster_survives_a_killed_worker_and_a_crashing_job(tmp_path):
    with local_cluster(2) as cluster:
        family = [psutil.Process(), *(psutil.Process(nanny.pid) for nanny in cluster.workers.values())]
        listening = {c.laddr.ip for own in family for c in own.net_connections() if c.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        with Runner(scheduler=cluster.scheduler_address) as jobs:
            for name in range(6):
                jobs.submit(Job(sign_in_and_sleep, (str(tmp_path), name, 0.5)))
            jobs.submit(Job(os.abort))
            outcomes = []
            for _, outcome in jobs.finished():
                if not outcome.failed and all(earlier.failed for earlier in outcomes):
                    os.kill(signed_in(tmp_path)[0][2], signal.SIGKILL)
                outcomes.append(outcome)
        assert sorted(outcome.value for outcome in outcomes if not outcome.failed) == list(range(6))
        assert ["signal 6" in outcome.reason for outcome in outcomes if outcome.failed] == [True]
        wait_until(lambda: not any(is_running(pid) for _, pid, _ in signed_in(tmp_path)), 20)


def test_a_cluster_worker_with_other_code_refuses_work():
    with pytest.raises(satqkd.InputError, match="another version"):
        _call_on_cluster("runner", "other digest", 1, False, b"", None)


def test_a_plug_in_runs_with_its_own_helpers_where_a_worker_has_others_or_none(tmp_path, monkeypatch):
    helper = "def slots():\n    return {}\n".format
    write_files(
        tmp_path / "user", {"own.py": PLUG_IN, "own_kit/numbers.py": helper(30), "own_extra.py": "SLOTS = 4"}
    )
    write_files(tmp_path / "worker", {"own_kit/__init__.py": "", "own_kit/numbers.py": helper(7)})
    monkeypatch.setattr(plugin_file, "_folders", set())
    monkeypatch.syspath_prepend(tmp_path / "worker")
    with local_cluster(1) as cluster:
        sys.path.remove(str(tmp_path / "worker"))
        options = {"scheduler": cluster.scheduler_address, "out": tmp_path / "out"}
        assert satqkd.study(ramp(), solver=f"{tmp_path}/user/own.py", **options).objective == 34


def test_a_worker_with_another_version_of_a_plug_ins_library_refuses_work(monkeypatch):
    with Runner(jobs=1) as jobs:
        assert jobs.map([Job(psutil.pid_exists, (os.getpid(),))])[0].unwrap()
    monkeypatch.setattr(imports, "_installed_files", lambda _: b"as installed on the user's machine")
    with (
        Runner(jobs=1) as jobs,
        pytest.raises(satqkd.InputError, match="a worker lacks psutil, which a plug-in"),
    ):
        jobs.map([Job(psutil.pid_exists, (os.getpid(),))])


def test_processes_left_idle_by_a_killed_command_are_ended():
    processes = Processes(1, fresh=False)
    pid = pickle.loads(processes.call(pickle.dumps({}) + pickle.dumps((os.getpid, ())), None)).value
    processes.end_idle(600)
    assert is_running(pid)
    processes.end_idle(0.0)
    assert not is_running(pid)


SLEEPER = """
import satqkd
from support.toy_jobs import fork_and_sleep

SOLVER = satqkd.Solver("own", "", satqkd.Params, lambda run, params: fork_and_sleep("started"))
"""


def test_a_lost_scheduler_ends_the_command_in_one_line_and_leaves_no_solve(tmp_path):
    def start(stack, *arguments, stderr=subprocess.DEVNULL):
        options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT / "tests")}, "text": True}
        process = stack.enter_context(
            subprocess.Popen([sys.executable, *arguments], stderr=stderr, **options)
        )
        stack.callback(process.kill)
        return process

    (tmp_path / "started").mkdir()
    (tmp_path / "own.py").write_text(SLEEPER)
    file, loopback = tmp_path / "scheduler.json", ("--host=127.0.0.1", "--dashboard-address=127.0.0.1:0")
    with ExitStack() as stack:
        scheduler = start(stack, "-m", "dask", "scheduler", "--port=0", f"--scheduler-file={file}", *loopback)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        start(stack, "-m", "dask", "worker", address, "--nthreads=1", "--no-nanny", *loopback)
        program = ("-c", "from satqkd.cli.main import main; main()", "compare", "uk10-2days", "--seeds=3")
        command = start(stack, *program, "--solvers=own.py", f"--scheduler={address}", stderr=subprocess.PIPE)
        wait_until(lambda: signed_in(tmp_path / "started"))
        scheduler.kill()
        lines = [line for line in command.communicate(timeout=60)[1].splitlines() if "0/3 runs" not in line]
        assert lines == [f"error: lost the Dask scheduler at '{address}'; run again to resume"]
        wait_until(lambda: not any(map(is_running, signed_in(tmp_path / "started")[0][1:])), 20)


def test_an_objective_goes_to_a_cluster_with_its_helper(tmp_path, monkeypatch):
    text = "import own_quota\n" + documented("quota.py").replace("return KEYS_A_DAY", "return own_quota.KEYS")
    write_files(tmp_path, {"quota.py": text, "own_quota.py": "KEYS = 10"})
    monkeypatch.setattr(plugin_file, "_folders", set())
    monkeypatch.setattr(sys, "path", sys.path[:])
    with local_cluster(1) as cluster:
        options = {
            "objective": tmp_path / "quota.py",
            "work_limit": 3,
            "scheduler": cluster.scheduler_address,
        }
        (run,) = satqkd.compare("uk10-2days", "lagrangian", **options).runs
    assert run.result.objective_name == "quota" and 0 < run.result.objective <= 2 * 10 * 1.5001
