"""The cache of compiled kernels must never run old code."""

import shutil
import subprocess
import sys

import pytest

from satqkd.common import compiled
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.search.greedy import greedy_assignment
from support.exact import KINDS, LIMITED_KINDS, small_instance, with_demand

KERNEL = """
from .compiled import compiled
from .helper import offset


@compiled
def kernel(x):
    return offset(x)
"""
HELPER = """
from .compiled import hot
from .constants import STEP


@hot
def offset(x):
    return x + STEP
"""


def test_an_edit_two_imports_away_is_compiled_and_an_unchanged_kernel_is_not(tmp_path):
    package = tmp_path / "kernels"
    package.mkdir()
    shutil.copy(compiled.__file__, package)
    for name, text in (("__init__", ""), ("kernel", KERNEL), ("helper", HELPER)):
        (package / f"{name}.py").write_text(text)

    def run(step):
        (package / "constants.py").write_text(f"STEP = {step}\n")
        program = "from kernels.kernel import kernel as k; print(k(1), sum(k.stats.cache_hits.values()))"
        command = [sys.executable, "-B", "-c", program]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, check=True
        ).stdout.split()

    assert [run(10), run(10), run(20)] == [["11", "0"], ["11", "1"], ["21", "0"]]


def test_the_child_of_a_first_run_compiles_the_annealer_that_solves_use():
    program = (
        "from satqkd.solvers.core import warm_up; from satqkd.solvers.index.anneal import anneal;"
        "warm_up._compile_annealer(frozenset()); own = anneal.signatures;"
        "import satqkd; satqkd.solve('uk10-2days', work_limit=0.01); print(len(own), len(anneal.signatures))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["1", "1"]


@pytest.mark.parametrize("kind", KINDS + LIMITED_KINDS)
def test_the_greedy_schedule_is_the_same_uncompiled(kind):
    for seed in range(12):
        instance = small_instance(seed, kind)
        grid = Grid.of(with_demand(instance, seed, "draw") if seed % 3 == 0 else instance)
        assert (greedy_assignment(grid, uncompiled=True) == greedy_assignment(grid)).all()


def test_a_first_run_has_a_schedule_before_any_kernel_and_ctrl_c_keeps_it(tmp_path, monkeypatch):
    program = """
import satqkd
from satqkd.solvers.search.greedy import _serve_worst_off

def stop(progress):
    if not seen:
        seen.append(progress.objective)
        raise KeyboardInterrupt

seen = []
result = satqkd.solve("uk10-week-b", progress=stop)
print(result.status, seen == [result.objective] != [0], result.fallback, len(_serve_worst_off.signatures))
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert run.stdout.split() == ["interrupted", "True", "True", "0"]
