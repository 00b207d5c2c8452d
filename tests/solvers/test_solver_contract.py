"""What every solver in the registry must do."""

import json
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

import satqkd
from satqkd.solvers.core.registry import find_solver, solver_names
from support.cases import CASES
from support.exact import KINDS, LIMITED_KINDS
from support.objectives import OBJECTIVES, valued_case
from support.tiny import enumerated_optimum, make_instance, tiny_instance

SOLVERS = solver_names()
EXACT = ("milp", "flow", "colgen")
SEARCHING = [name for name in SOLVERS if name not in ("greedy", "maxweight")]
# Enough for some search beyond the root, in each solver's own unit.
WORK = {"milp": 3, "lagrangian": 700, "colgen": 120, "flow": 120}
TINY_WORK = {"lagrangian": 40, "rolling": 0.01}
QUICK = {"colgen": {"dives_per_cycle": 1, "master_nodes": 1}, "flow": {"patience": 1}}


@pytest.fixture(scope="module")
def week():
    return satqkd.load_instance("uk-week")


@pytest.fixture(scope="module")
def tiny_cases():
    return [(instance, enumerated_optimum(instance)) for instance in map(tiny_instance, range(25))]


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", KINDS + LIMITED_KINDS)
@pytest.mark.parametrize("solver", SOLVERS)
def test_every_solver_under_every_rule_and_objective(solver, kind, objective):
    """It refuses in one sentence, or its schedule and bounds hold. Exact methods close the gap."""
    turn = (KINDS + LIMITED_KINDS).index(kind) + SOLVERS.index(solver)  # Odd seeds have stores.
    for seed in range(turn % 4, turn % 4 + CASES // 20):
        instance, optimum = valued_case(seed, kind, objective)
        if not instance.rules <= find_solver(solver).rules:
            with pytest.raises(satqkd.InputError, match="does not support the instance's"):
                satqkd.solve(instance, solver)
            continue
        params = QUICK.get(solver)
        result = satqkd.solve(instance, solver, params=params, gap=0, work_limit=TINY_WORK.get(solver, 1e4))
        evaluation = satqkd.evaluate(instance, result.schedule)
        assert result.objective == evaluation.objective <= optimum + 1e-8
        assert evaluation.transfer_keys.all()
        for bound in (result.bound, result.root_bound, *(point.bound for point in result.trace)):
            assert bound is None or bound >= optimum - 1e-8
        if solver in (*EXACT, "hybrid"):
            assert (result.objective, result.bound) == pytest.approx((optimum, optimum), rel=2e-6, abs=1e-6)


@pytest.mark.parametrize("backend", ["highs", "gurobi"])
@pytest.mark.parametrize("solver", EXACT)
def test_exact_solvers_prove_the_enumerated_optimum(solver, backend, tiny_cases):
    if backend == "gurobi":
        pytest.importorskip("gurobipy")
    for instance, optimum in tiny_cases:
        result = satqkd.solve(instance, solver, params={"backend": backend}, gap=0, work_limit=20_000)
        assert (result.status, result.fallback) == ("optimal", False)
        assert result.objective == pytest.approx(optimum, rel=1e-6)
        assert result.root_bound >= result.bound >= optimum - 1e-8


@pytest.mark.parametrize("solver", SOLVERS)
def test_instance_without_windows(solver):
    result = satqkd.solve(make_instance([[0, 0], [0, 0]], initial_keys=[3, 5]), solver, time_limit_s=5)
    assert (result.schedule, result.objective) == ((), 3)
    assert result.bound in (None, 3)


@pytest.mark.parametrize("solver", SEARCHING)
def test_one_seed_and_work_limit_give_one_schedule(solver, week):
    instance = week.between(week.start_s, week.start_s + 36 * 3600)
    first, second = (
        satqkd.solve(instance, solver, gap=0, work_limit=WORK.get(solver, 1), seed=3) for _ in "12"
    )
    assert first.schedule == second.schedule
    assert first.bound == second.bound
    assert not first.fallback


@pytest.mark.parametrize("solver", SOLVERS)
def test_warm_start_is_never_lost(solver, week):
    start = satqkd.solve(week, "lagrangian", work_limit=600)
    assert (
        satqkd.solve(week, solver, time_limit_s=0.1, warm_start=start.schedule).objective >= start.objective
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_time_limit_is_kept_on_a_year(solver, week):
    satqkd.solve(week, solver, time_limit_s=0.3)  # Compiling is not part of the promise.
    year = satqkd.load_instance("uk-year")
    started_s = time.thread_time()  # Unlike the clock, this does not count waiting for a busy machine.
    result = satqkd.solve(year, solver, gap=0, time_limit_s=1)
    assert time.thread_time() - started_s < 2
    assert satqkd.evaluate(year, result.schedule).objective == result.objective
    assert not [child for child in psutil.Process().children() if "backends.mip" in " ".join(child.cmdline())]


def test_timeout_before_any_incumbent_gives_the_labelled_fallback(week):
    result = satqkd.solve(week, "milp", time_limit_s=1e-6)
    assert (result.status, result.fallback) == ("time_limit", True)
    assert result.objective > result.base


@contextmanager
def solving(solver, folder, *, child_mip=False):
    """The real command, once it reports progress, and its descendants by then."""
    arguments = ["solve", "uk-week", "--solver", solver, "--gap", "0", "--time-limit", "100", "--no-report"]
    program = "from satqkd.cli.main import main; main()"
    if child_mip:  # As for a large model.
        program = f"from satqkd.solvers.backends import mip; mip.ENTRIES_FOR_A_PROCESS = 0; {program}"
    process = subprocess.Popen(
        [sys.executable, "-c", program, *arguments, "--out", folder],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with process:
        try:
            line = next(line for line in process.stderr if "objective" in line)
            time.sleep(0.5)
            shown = float(line.split("objective")[1].split()[0].replace(",", ""))
            deadline = time.monotonic() + 20
            while child_mip and not psutil.Process(process.pid).children():
                assert time.monotonic() < deadline
                time.sleep(0.05)
            yield process, psutil.Process(process.pid).children(recursive=True), shown
        finally:
            process.kill()


def survivors(children):
    deadline = time.monotonic() + 20
    while True:
        alive = [child for child in children if child.is_running() and child.status() != psutil.STATUS_ZOMBIE]
        if not alive or time.monotonic() > deadline:
            return alive
        time.sleep(0.05)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("solver", "child_mip"), [*((name, False) for name in SEARCHING), ("milp", True)])
def test_ctrl_c_keeps_the_best_so_far_and_leaves_no_process(solver, child_mip, tmp_path, cli):
    with solving(solver, tmp_path, child_mip=child_mip) as (process, children, shown):
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=30)[1]
    result = json.loads((tmp_path / "result.json").read_text())
    assert (process.returncode, result["status"]) == (130, "interrupted")
    assert result["objective"] >= shown - 0.1
    assert cli("check", "uk-week", tmp_path / "schedule.csv").status == 0
    assert not survivors(children)


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_mip_process_dies_with_its_parent(tmp_path):
    with solving("milp", tmp_path, child_mip=True) as (process, children, _):
        process.kill()
    assert not survivors(children)


@pytest.mark.parametrize("solver", SOLVERS)
def test_parameters_are_described_and_defaults_lie_in_their_search_space(solver):
    for name, field in find_solver(solver).params.model_fields.items():
        assert field.description, name
        for tune in field.metadata:
            if isinstance(tune, satqkd.Tune) and tune.low is not None:
                assert tune.low <= field.default <= tune.high, name
                for end in (tune.low, tune.high):
                    find_solver(solver).params(**{name: end})


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_list_of_solvers_gives_the_default_time_limit(solver, cli):
    listed = " ".join(cli("solvers", solver).out.split())
    assert f"--time-limit is {find_solver(solver).default_time_limit_s:g} s" in listed
