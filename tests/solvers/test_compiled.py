"""The cache of compiled kernels must never run old code."""

import shutil
import subprocess
import sys

from satqkd.common import compiled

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
