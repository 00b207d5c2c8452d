"""Sweeps whose processes are killed. With a work limit, each must end with the table of an unharmed run."""

import os
import signal
import subprocess
import sys
import time

import pytest

from satqkd.experiments.studies.sweep import sweep

VARY = {"orbit.raan_deg": [104, 106, 108, 110, 112, 114]}
METHOD = {"window": "2w", "work_limit": 0.1, "gap": 0}
ARGUMENTS = ["uk-month", "--vary", "orbit.raan_deg=104:114:2"] + [
    f"--{key.replace('_', '-')}={value}" for key, value in METHOD.items()
]


@pytest.fixture(scope="module")
def unharmed_table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unharmed")
    rows = sweep("uk-month", VARY, out=folder, jobs=1, **METHOD).rows
    assert "work_limit" in {solve.status for row in rows for solve in row.solved.solves}
    assert len({row.mean_weekly_index for row in rows}) == 6
    return (folder / "sweep.csv").read_text()


def test_a_dask_worker_is_killed_midway(tmp_path, unharmed_table):
    from distributed import Client, LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        pids, killed = client.run(os.getpid), []

        def kill_a_busy_worker(progress):
            if progress.done == 1 and not killed:
                killed.append(next(worker for worker, tasks in client.processing().items() if tasks))
                os.kill(pids[killed[0]], signal.SIGKILL)

        address = cluster.scheduler_address
        result = sweep(
            "uk-month", VARY, out=tmp_path, scheduler=address, progress=kill_a_busy_worker, **METHOD
        )
        assert killed[0] not in client.nthreads()
    assert not result.failures
    assert (tmp_path / "sweep.csv").read_text() == unharmed_table


def test_a_killed_local_sweep_resumes_without_redoing_finished_runs(tmp_path, unharmed_table):
    def finished():
        return {path: path.stat().st_mtime_ns for path in tmp_path.glob("jobs/[!.]*.job")}

    program = [sys.executable, "-c", "from satqkd.cli.main import main; main()"]
    with subprocess.Popen([*program, "sweep", *ARGUMENTS, "--jobs=1", f"--out={tmp_path}"]) as process:
        while len(finished()) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    before = finished()
    assert 2 <= len(before) < 6

    assert sweep("uk-month", VARY, out=tmp_path, jobs=1, **METHOD).reused == len(before)
    assert before.items() < finished().items()
    assert (tmp_path / "sweep.csv").read_text() == unharmed_table


def test_ctrl_c_saves_the_finished_designs(tmp_path, unharmed_table):
    def interrupt(progress):
        if progress.done == 3:
            raise KeyboardInterrupt

    assert sweep("uk-month", VARY, out=tmp_path, jobs=1, progress=interrupt, **METHOD).interrupted
    header, *rows = (tmp_path / "sweep.csv").read_text().splitlines()
    assert len(rows) == 2
    assert {header, *rows} < set(unharmed_table.splitlines())
