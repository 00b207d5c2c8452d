import os
import pickle
import signal
import subprocess
import time
import zlib
from dataclasses import replace

import numpy as np
import pytest

from satqkd.cli.progress import job_progress
from satqkd.common.errors import InputError, InputWarning
from satqkd.common.progress import JobProgress
from satqkd.experiments.jobs import Job, JobError, Runner, fingerprint, keys, runner
from satqkd.experiments.jobs.store import Store
from satqkd.formulation.digest import Digest
from support import toy_jobs
from support.tiny import tiny_instance, with_other_last_places
from support.toy_jobs import is_running, signed_in, start_script, wait_until


def squares(numbers, folder=None, **options):
    with Runner(folder, jobs=1, **options) as jobs:
        return jobs.map(Job(toy_jobs.square_and_pid, (x,)) for x in numbers)


def test_a_worker_is_reused_unless_each_job_needs_a_fresh_one():
    reused, fresh = squares([3, 2]), squares([3, 2], fresh=True)
    assert [outcome.value[0] for outcome in reused] == [9, 4]
    assert reused[0].value[1] == reused[1].value[1] != os.getpid()
    assert fresh[0].value[1] != fresh[1].value[1]
    assert not any(is_running(outcome.value[1]) for outcome in reused + fresh)


def test_only_changed_inputs_changed_code_or_damaged_results_are_computed_again(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "source_digest", lambda: "one")
    squares([1], tmp_path)
    (kept,) = tmp_path.glob("jobs/*")
    assert [outcome.reused for outcome in squares([1, 2], tmp_path)] == [True, False]
    kept.write_bytes(kept.read_bytes()[:-9])
    assert [outcome.reused for outcome in squares([1, 2], tmp_path)] == [False, True]
    monkeypatch.setattr(runner, "source_digest", lambda: "two")
    assert not squares([2], tmp_path)[0].reused


def test_a_result_is_reused_for_other_last_places_but_not_for_other_keys(tmp_path):
    def reused(*instances):
        with Runner(tmp_path, jobs=1) as jobs:
            return [outcome.reused for outcome in jobs.map(Job(repr, (own,)) for own in instances)]

    first = tiny_instance(1)
    second = replace(first, windows=[replace(own, keys=own.keys * 1.0001) for own in first.windows])
    assert reused(first) == [False]
    assert reused(with_other_last_places(first), second, replace(first, name="other")) == [True, False, False]
    assert reused(*map(with_other_last_places, (first, second))) == [True, True]


def test_the_source_digest_finds_every_layer_and_every_file_in_it(tmp_path, monkeypatch):
    def digest_after_writing(name):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("x = 1")
        return keys.source_digest()

    monkeypatch.setattr(keys, "_ROOT", tmp_path)
    counted = ("solvers/__init__.py", "solvers/core/defaults.toml", "new/__init__.py", "new/deep/report.py")
    digests = [digest_after_writing(name) for name in counted]
    assert len(set(digests)) == len(counted)
    for name in ("cli/__init__.py", "api/__init__.py", "tests/a.py", "new/__pycache__/a.nbi", "new/.swap"):
        assert digest_after_writing(name) == digests[-1]


def test_fingerprints_follow_content(tmp_path):
    instance = tiny_instance(1)
    assert instance.offers and fingerprint(instance) == fingerprint(tiny_instance(1))
    file = tmp_path / "cloud.csv"
    file.write_text("1")
    before = fingerprint(file)
    file.write_text("2")
    assert fingerprint(file) != before
    adders = [lambda x, k=k: x + k for k in (1, 2)]
    values = [instance, replace(instance, switch_s=99), 1, 1.0, True, "1", [[1], 2], [[1, 2]], *adders]
    values += [np.zeros(2), np.zeros((2, 1)), np.zeros(2, int), {"a": 1}, {"a": 2}]
    assert len(set(map(fingerprint, values))) == len(values)


NOTEBOOK_CELL = """
from satqkd import Params, Solver

class Own(Params):
    share: float = 0.5

def helper(n):
    return helper(n - 1) if n else SCALE * Own().share

def search(run, params: Own):
    run.prove(sum(helper(k) for k in range(2)))

SCALE = 100
solver = Solver("own", "", Own, search)
"""


def test_a_notebooks_solver_is_known_by_its_code_and_all_that_it_uses():
    def key(cell):
        namespace = {"__name__": "__main__"}
        exec(cell, namespace)
        return fingerprint(namespace["solver"])

    assert key(NOTEBOOK_CELL) == key(f"unrelated = 1\n{NOTEBOOK_CELL}")
    for old, new in (("100", "101"), ("0.5", "0.6"), ("n - 1", "n - 2"), ("range(2)", "range(3)")):
        assert key(NOTEBOOK_CELL.replace(old, new)) != key(NOTEBOOK_CELL)


def test_a_kept_result_cannot_run_code(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    (tmp_path / "key.job").write_bytes(b"satqkd-job 1\n" + zlib.compress(pickle.dumps(Trap())))
    assert Store(tmp_path).read(Digest("key")) is None
    assert not (tmp_path / "sprung").exists()


def test_each_failure_is_an_outcome_with_its_reason_and_is_not_kept(tmp_path):
    with Runner(tmp_path, jobs=1) as jobs, pytest.warns(InputWarning, match="a doubt"):
        refused, raised, died, hung, fine = jobs.map(
            [
                Job(toy_jobs.refuse),
                Job(divmod, (1, 0)),
                Job(os.abort),
                Job(time.sleep, (60,), timeout_s=0.2),
                Job(toy_jobs.chatter, (7,)),
            ]
        )
    with pytest.raises(InputError, match=r"^file\.toml: key: is wrong$"):
        refused.unwrap()
    with pytest.raises(JobError, match="ZeroDivisionError"):
        raised.unwrap()
    assert "signal 6" in died.reason and "0.2 s" in hung.reason
    assert fine.unwrap() == 7 and len(list(tmp_path.glob("jobs/*"))) == 1


SCRIPT = """
from satqkd.experiments.jobs import Job, Runner
from support.toy_jobs import sign_in_and_sleep

def own_function(name, seconds):
    return sign_in_and_sleep("started", name, seconds)

with Runner(jobs=2) as runner:
    runner.map(Job(own_function, (name, 600)) for name in range(2))
"""


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_an_unguarded_script(tmp_path, ending):
    (tmp_path / "started").mkdir()
    # A shell starts background commands with Ctrl-C ignored, and that would be inherited.
    preamble = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with start_script(tmp_path, preamble + SCRIPT, stderr=subprocess.DEVNULL) as script:
        try:
            wait_until(lambda: len(signed_in(tmp_path / "started")) == 2)
        finally:
            script.send_signal(ending)
    wait_until(lambda: not any(is_running(pid) for _, pid, _ in signed_in(tmp_path / "started")), 20)


def test_progress_counts_jobs_and_off_a_terminal_prints_plain_lines(capsys):
    seen = []
    squares([1, 2, 3], progress=seen.append)
    assert [(now.done, now.total) for now in seen] == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert seen[0].remaining_s is None and seen[1].remaining_s > 0 == seen[3].remaining_s
    with job_progress() as progress:
        for now in (JobProgress(1, 3, 1, 0, 75, "\x1b[2J"), JobProgress(2, 3), JobProgress(3, 3)):
            progress(now)
    assert capsys.readouterr().err == "1/3 runs, 1 reused, about 0:01:15 left (\\x1b[2J)\n3/3 runs\n"
