"""A worker that dies costs one line, in every command that has jobs, and loses no finished work."""

import csv
import errno
import os
import signal

import pytest
from typer.main import get_command

import satqkd
from satqkd.cli.main import app
from satqkd.experiments.jobs import Job, Runner
from satqkd.experiments.paper import published
from satqkd.experiments.tuning import storage, supply
from support.paths import ROOT
from support.toy_solvers import DIAL, ramp

DYING = """
import os
from pathlib import Path
from typing import Annotated

import satqkd

class Own(satqkd.Params):
    idle: Annotated[int, satqkd.Tune(1, 9)] = 1

def search(run, params):
    if run.grid.instance.name != "warm-up":
        with open("solves", "a") as file:
            file.write("x")
        if len(Path("solves").read_text()) in {deaths}:
            os.kill(os.getpid(), 9)
    run.offer(run.grid.idle())

SOLVER = satqkd.Solver("own", "", Own, search)
"""
SCENARIO = ROOT / "tests/stored/v1/scenario.toml"
ARGUMENTS = {
    "compare": [SCENARIO, "--solvers", "own.py"],
    "study": [SCENARIO, "--solver", "own.py"],
    "sweep": [SCENARIO, "--solver", "own.py", "--vary", "weather.seed=1"],
    "tune": [SCENARIO, "--solver", "own.py", "--horizon", "1d", "--train-instances", 1],
    "paper": ["uk-week", "--solver", "own.py"],
}
WITH_JOBS = [
    name for name, own in get_command(app).commands.items() if "jobs" in (p.name for p in own.params)
]


@pytest.mark.parametrize("command", WITH_JOBS)
def test_a_killed_solve_ends_the_command_with_its_cause_and_a_hint(command, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(published, "TABLE_2", {published.BEST_RAAN_DEG: None})  # One design will do.
    monkeypatch.setattr(published, "TABLE_4", ())
    (tmp_path / "own.py").write_text(DYING.format(deaths="range(999)"))
    status, _, err = cli(command, *ARGUMENTS[command], "--jobs", 1, "--no-report")
    assert status == 1 and "Traceback" not in err
    assert "signal 9" in err and "run again to resume" in err


def test_a_trial_whose_worker_is_killed_is_tried_again_but_not_for_ever(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.py").write_text(DYING.format(deaths=(2, 4, 5)))
    tuning = satqkd.tune([ramp(0), ramp(1), ramp(2)], "own.py", trials=3, jobs=1)
    assert [trial.state for trial in tuning.trials] == ["complete", "complete", "fail"]


def test_the_trials_are_written_if_the_workers_die_after_the_search(tmp_path, monkeypatch):
    def draw_and_die(self):
        self.runner.map([Job(signal.raise_signal, (signal.SIGKILL,), label="drawing")])[0].unwrap()

    options = {"trials": 3, "race_stages": 0, "reference_s": 0, "jobs": 1, "out": tmp_path, "report": False}
    with monkeypatch.context() as patch, Runner(tmp_path, jobs=1) as runner:
        patch.setattr(supply.Supply, "runner", runner, raising=False)
        patch.setattr(supply.Supply, "for_test", draw_and_die)
        with pytest.raises(RuntimeError, match=r"^drawing failed: .*signal 9.*; run again to resume"):
            satqkd.tune([ramp(k) for k in range(3)], DIAL, **options)
    with (tmp_path / "trials.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 3
    assert satqkd.tune([ramp(k) for k in range(3)], DIAL, **options).holdout is not None


def test_a_journal_that_cannot_be_written_is_named(tmp_path, monkeypatch):
    def refuse(_):
        raise OSError(errno.EFBIG, os.strerror(errno.EFBIG))

    journal = storage.open_storage(None, tmp_path)
    monkeypatch.setattr(os, "fsync", refuse)
    with pytest.raises(satqkd.InputError, match=r"study\.journal: cannot be written: File too large"):
        journal.create_new_study([], "own")
