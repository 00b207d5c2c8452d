"""`make benchmark`, on one small instance."""

import re
import runpy
import shutil
from dataclasses import replace

import pytest

from satqkd.experiments.comparison.compare import listed
from satqkd.experiments.comparison.solver_configs import read_solver_configs
from support.paths import ROOT
from support.toy_solvers import dial_with


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return runpy.run_path(str(ROOT / "benchmarks/benchmark.py"))


def test_every_section_of_the_page_has_a_part_that_can_run(script):
    marks = re.findall(r"<!-- (\S+) -->", (ROOT / "docs/benchmark.md").read_text(encoding="utf-8"))
    sections = ["library", *(name for part in script["PARTS"].values() for name in part.sections)]
    assert sorted(marks) == sorted(2 * sections)
    library = listed("library")
    for name, part in script["PARTS"].items():
        assert read_solver_configs(part.solvers, {})
        assert name == "real-weather" or set(listed(part.inputs)) <= set(library)


def test_each_table_is_written_and_a_rerun_solves_nothing(script, tmp_path):
    parts, page = script["PARTS"], shutil.copy(ROOT / "docs/benchmark.md", tmp_path / "page.md")
    sections = {name: table for part in parts.values() for name, table in part.sections.items()}
    parts["largest"] = replace(parts["largest"], inputs=["uk10-2days"], sections=sections, threads=1)
    arguments = f"--only largest --time-factor 0.01 --pages {page} --out {tmp_path}".split()
    script["main"](arguments)
    written = page.read_text(encoding="utf-8")
    measured = written.partition("## The library")[0]
    assert measured.count("| `uk10-2days` |") == measured.count("each run: 0.3 s") == len(sections)
    script["main"](arguments)
    assert page.read_text(encoding="utf-8") == written

    parts["largest"] = replace(parts["largest"], solvers=[dial_with("broken", fault="raise")])
    with pytest.raises(SystemExit, match="left as they were"):
        script["main"](arguments)
    assert page.read_text(encoding="utf-8") == written
