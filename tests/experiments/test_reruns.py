"""A rerun reuses nothing that has changed, and leaves nothing of an earlier run."""

import runpy
import sqlite3
import sys
from collections import deque
from dataclasses import replace
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import SimpleNamespace

import optuna
import pytest

import satqkd
from satqkd.cli.options import default_folder
from satqkd.experiments.jobs import Job, Runner, fingerprint
from satqkd.experiments.studies.designs import Design
from satqkd.experiments.tuning import storage
from satqkd.solvers.core import plugin_file
from satqkd.solvers.core.registry import find_solver
from support.designs import pack_design
from support.toy_solvers import DIAL, dial_with, ramp

PLUG_IN = """
from typing import Annotated
import satqkd
{at_top}

class Own(satqkd.Params):
    idle: Annotated[int, satqkd.Tune(1, 9)] = 1

def search(run, params):
    {inside}
    assignment = run.grid.idle()
    assignment[:] = 1
    assignment[: kit.share.slots()] = 0
    run.offer(assignment)

SOLVER = satqkd.Solver("own", "", Own, search)
"""


@pytest.fixture
def kit(tmp_path, monkeypatch):
    """A plug-in's helper, which takes a number from a helper of its own. Call it to set that number."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugin_file, "_folders", set())
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python misses an edit within the same second.
    (tmp_path / "kit").mkdir()
    (tmp_path / "kit/__init__.py").touch()
    (tmp_path / "kit/share.py").write_text("def slots():\n    from .deep import N\n    return N\n")
    (tmp_path / "own.py").write_text(PLUG_IN.format(at_top="import kit.share", inside=""))
    invalidate_caches()
    yield lambda slots: (tmp_path / "kit/deep.py").write_text(f"N = {slots}\n")
    for name in ("own", "kit", "kit.share", "kit.deep"):
        sys.modules.pop(name, None)


@pytest.mark.parametrize("place", ["at_top", "inside"])
@pytest.mark.parametrize("load", ["import", "run_path"])
def test_a_plug_in_is_known_by_the_helpers_of_its_helpers(kit, tmp_path, place, load):
    (tmp_path / "own.py").write_text(
        PLUG_IN.format(**{"at_top": "", "inside": "", place: "import kit.share"})
    )
    kit(10)
    solver = (
        import_module("own").SOLVER if load == "import" else runpy.run_path(f"{tmp_path}/own.py")["SOLVER"]
    )
    before = fingerprint(solver)
    (tmp_path / "unrelated.py").write_text("x = 1")
    assert fingerprint(solver) == before
    kit(20)
    assert fingerprint(solver) != before


def test_a_search_that_is_an_object_is_known_by_its_class(kit, tmp_path):
    (tmp_path / "own.py").write_text("class Search:\n    def __call__(self, run, params): ...\n")
    solver = replace(DIAL, search=import_module("own").Search())
    before = fingerprint(solver)
    (tmp_path / "own.py").write_text("class Search:\n    def __call__(self, run, params): return 1\n")
    assert fingerprint(solver) != before


CLASSES = """
import abc, dataclasses, enum, functools, re, typing
import satqkd

class Own(satqkd.Params):
    idle: typing.Annotated[int, satqkd.Tune(1, 9)] = 1

class Side(enum.Enum):
    FIRST = 0

class Span(typing.NamedTuple):
    slots: int = 30

class Rule(abc.ABC):
    pattern: re.Pattern = re.compile("x")

    @abc.abstractmethod
    def slots(self) -> int: ...

@dataclasses.dataclass(frozen=True)
class Share(Rule):
    span: Span = dataclasses.field(default_factory=Span)

    def slots(self) -> int:
        return self.span.slots + len(super().pattern.pattern)

class Holder:
    def __init__(self) -> None:
        self.rule = Share()

HOLDER = Holder()

@functools.cache
def other() -> int:
    return 1

def search(run: satqkd.Run, params: Own) -> None:
    assignment = run.grid.idle()
    assignment[:] = other()
    assignment[: HOLDER.rule.slots()] = Side.FIRST.value
    run.offer(assignment)

SOLVER = satqkd.Solver("own", "", Own, search)
"""


def test_a_plug_in_file_with_annotated_classes_runs_and_keeps_its_key(kit, tmp_path):
    def key(text):
        (tmp_path / "own.py").write_text(text)
        return fingerprint(find_solver(f"{tmp_path}/own.py"))

    assert key(CLASSES.replace("= 30", "= 40")) != key(CLASSES) == key(CLASSES)
    (run,) = satqkd.compare(ramp(), f"{tmp_path}/own.py").rows()
    assert run["objective"] == 31
    with pytest.raises(satqkd.InputError, match=r"cannot be sent to a worker: .*lock"):
        key(CLASSES.replace("self.rule = Share()", "self.rule = __import__('threading').Lock()"))


def test_a_helper_is_found_inside_any_object_of_a_plug_in(kit, tmp_path):
    share = tmp_path / "kit/share.py"
    share.write_text(f"{share.read_text()}import functools\n@functools.cache\ndef cached(): ...\n")
    kit(10)
    module = import_module("kit.share")
    holders = [SimpleNamespace(parts=deque([function])) for function in (module.slots, module.cached)]
    before = set(map(fingerprint, holders))
    kit(20)
    assert before.isdisjoint(map(fingerprint, holders))


def test_an_edit_of_a_helper_does_not_change_a_run_under_way(kit):
    kit(10)
    with Runner(jobs=1, fresh=True) as runner:
        for _ in range(2):
            assert runner.map([Job(import_module("kit.share").slots)])[0].unwrap() == 10
            kit(20)


def test_a_study_is_solved_again_after_a_helper_of_its_plug_in_file_changed(kit, tmp_path):
    for slots in (10, 20):
        kit(slots)
        assert satqkd.study(ramp(), solver=f"{tmp_path}/own.py", out=tmp_path / "out").objective == slots


def test_tuning_keeps_the_trials_of_other_code_but_uses_them_only_if_told_to(kit, tmp_path):
    def first_objective(**options):
        ramps, own = [ramp(0), replace(ramp(1), name="test")], tmp_path / "own.py"
        tuning = satqkd.tune(ramps[0], own, test=ramps[1], trials=1, jobs=1, out=tmp_path / "out", **options)
        return tuning.trials[0].scores[0].objective

    kit(10)
    assert first_objective() == 10
    kit(20)
    with pytest.warns(satqkd.InputWarning, match="its trials are not used"):
        assert first_objective() == 20
    assert first_objective(keep_trials=True) == 10


def test_a_plug_in_file_that_cannot_be_used_is_refused_with_its_place(kit, tmp_path):
    (tmp_path / "broken.py").write_text("x = 1\n1 / 0\n")
    (tmp_path / "empty.py").touch()
    (tmp_path / "second/kit").mkdir(parents=True)
    (tmp_path / "second/kit/__init__.py").touch()
    (tmp_path / "second/own.py").write_text("import kit\n")
    for name, message in {
        "broken.py": "line 2: failed to load: ZeroDivisionError",
        "empty.py": "should define SOLVER",
        "absent.py": "cannot be read",
        "second/own.py": "its helper kit has the name of one in",
    }.items():
        with pytest.raises(satqkd.InputError, match=message):
            find_solver(str(tmp_path / name))


def test_a_design_is_known_by_the_content_of_each_file_that_its_scenario_names(tmp_path):
    hours = "".join(f"2022-01-{day}T{hour:02}:00:00Z,7\n" for day in (10, 11, 12) for hour in range(24))
    files = {
        "rates.csv": "elevation_deg,bits_per_s\n0,0\n90,7\n",
        "sites.csv": "name,latitude_deg,longitude_deg\nGraz,47,17\n",
        "cloud.csv": f"time,Graz\n{hours}",
    }
    (tmp_path / "own.toml").write_text(
        "horizon = {start = 2022-01-10, end = 2022-01-12}\n"
        'link.table = "rates.csv"\nnetwork.file = "sites.csv"\n'
        'weather = {file = "cloud.csv", unit = "percent"}\n'
    )

    def key(changed=None):
        for name, text in files.items():
            (tmp_path / name).write_text(text.replace("7\n", "8\n") if name == changed else text)
        return fingerprint(pack_design(Design({}, satqkd.load_scenario(tmp_path / "own.toml")), {}))

    assert len({key(), key(), *map(key, files)}) == 1 + len(files)


def test_inputs_that_differ_after_a_point_have_folders_of_their_own():
    names = ("alt-566.9.toml", "in/alt-566.5.toml", "alt-566.1.json.gz", "alt-566.2.toml.txt", "uk-week")
    expected = ("alt-566.9", "alt-566.5", "alt-566.1", "alt-566.2", "uk-week")
    assert [default_folder("study", name) for name in names] == [Path(f"runs/study-{n}") for n in expected]


def test_no_file_of_an_earlier_comparison_stays(tmp_path):
    failed = satqkd.compare(ramp(), dial_with("dial", fault="raise"), out=tmp_path)
    (run,) = failed.runs
    replace(failed, runs=(run, replace(run, seed=1))).write(tmp_path)
    assert len(list(tmp_path.rglob("error.txt"))) == 2
    satqkd.compare(ramp(), DIAL, out=tmp_path)
    assert {path.name for path in tmp_path.glob("runs/*/*/**/*")} == {"seed-0", "result.json", "schedule.csv"}


def test_a_database_that_stays_locked_gives_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "_SQLITE_WAIT_S", 0.25)
    opened = storage.open_storage(f"sqlite:///{tmp_path / 'study.db'}", None)
    with opened.engine.connect() as connection:
        assert connection.exec_driver_sql("pragma busy_timeout").scalar() == 250
    other = sqlite3.connect(tmp_path / "study.db", isolation_level=None)
    other.execute("begin exclusive")
    with pytest.raises(satqkd.InputError, match="database is locked; run again"), storage.database_faults():
        optuna.create_study(storage=opened)
    other.close()
