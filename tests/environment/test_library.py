"""The named instances, their table, and comparisons against it."""

import hashlib
import runpy
import shutil
from dataclasses import replace

import pytest

import satqkd
from satqkd.environment.library import catalogue
from satqkd.environment.library.catalogue import Entry, find_entry, group_names, instance_path, read_catalogue
from satqkd.experiments.comparison.measure import Measurement, RunLimits
from satqkd.experiments.comparison.result import Comparison
from satqkd.experiments.comparison.standings import ComparedRun
from support.paths import ROOT
from support.tiny import with_other_last_places

NAME = "uk10-2days"


@pytest.fixture(scope="module")
def greedy():
    return satqkd.solve("uk10-week-b", "greedy")


def test_no_instance_has_changed_or_gone():
    """A new instance gets a new line in SHA256SUMS. No line is ever edited."""
    lines = (ROOT / "tests/stored/library/SHA256SUMS").read_text().splitlines()
    paths = map(instance_path, read_catalogue())
    assert {f"{hashlib.sha256(path.read_bytes()).hexdigest()}  {path.name}" for path in paths} == set(lines)


@pytest.mark.parametrize("name", [name for name, entry in read_catalogue().items() if entry.days < 100])
def test_a_name_gives_the_numbers_of_its_row_and_the_kept_schedule_its_objective(name):
    instance, entry = satqkd.load_instance(name), read_catalogue()[name]
    assert find_entry(instance) == entry
    fresh = Entry.of(instance).model_dump(exclude_unset=True, exclude={"digest"})
    assert fresh == entry.model_dump(include=set(fresh))
    if entry.objective is not None:
        schedule = satqkd.read_schedule(ROOT / f"benchmarks/best_schedules/{name}.csv.gz")
        assert satqkd.evaluate(instance, schedule).objective == pytest.approx(entry.objective, rel=1e-12)
        assert entry.bound is None or entry.objective <= entry.bound


def test_an_instance_is_known_by_its_numbers_and_not_by_its_name(tmp_path):
    satqkd.write_instance(NAME, tmp_path / "copy.json")
    copy = satqkd.load_instance(tmp_path / "copy.json")
    assert find_entry(copy).name == find_entry(with_other_last_places(copy)).name == NAME
    first, *rest = copy.windows
    for change in ({"switch_s": 45}, {"windows": (replace(first, keys=first.keys + 0.1), *rest)}):
        assert find_entry(replace(copy, name=NAME, **change)) is None


def test_groups_select_by_words(cli):
    assert len(group_names("library")) == len(read_catalogue())
    assert group_names("library:uk:v1:2days+quarter") == [NAME, "uk10-quarter"]
    listing = cli("library", "2days").out
    assert "eu30-2days" in listing and "week" not in listing


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare library:weak", "did you mean 'week'"),
        ("compare library:week:year", "no instance"),
        ("compare .", "no instances"),
        ("solve library:week", "is a group"),
        ("solve eu20-weak", "did you mean 'eu20-week'"),
        ("windows eu20-week", "give a scenario"),
    ],
)
def test_a_wrong_name_or_group_is_refused(cli, command, message):
    status, _, err = cli(*command.split())
    assert status == 2 and message in err


def against(result, objective, bound):
    entry = read_catalogue()[NAME].model_copy(update={"objective": objective, "bound": bound})
    run = ComparedRun(NAME, "mine", "mine", 0, Measurement(result, 0, 0, 1, "a PC", {}))
    return Comparison((run,), (NAME,), ("mine",), 1, RunLimits(time_limit_s=1), {}, False, {NAME: entry})


def test_a_comparison_says_when_it_beats_or_contradicts_the_table(greedy, tmp_path):
    result = replace(greedy, objective=90.0, bound=110.0, base=0.0, trace=())
    behind, ahead = against(result, 100, 108), against(result, 80, 120)
    (row,) = behind.rows()
    assert (row["shortfall_from_best_known"], row["gap_to_best_known_bound"]) == pytest.approx((0.1, 0.2))
    assert not (
        behind.records or behind.wrong_bounds or ahead.wrong_bounds or against(result, 90, 110).records
    )
    assert ahead.rows()[0]["shortfall_from_best_known"] == pytest.approx(-0.125)
    ahead.write(tmp_path)
    for text in ("beats the best known objective: 90 against 80", "best known bound: 110 against 120"):
        assert (
            text in (tmp_path / "summary.md").read_text() and text in (tmp_path / "report.html").read_text()
        )
    refuted = against(result, 115, 120)
    assert "below the best known" in refuted.wrong_bounds[0] and not refuted.records
    assert "above the library's bound" in against(result, 80, 85).wrong_bounds[0]


def test_the_script_takes_only_what_is_better_and_stops_at_a_wrong_bound(greedy, tmp_path, monkeypatch):
    name = greedy.instance_name
    blank = Entry.of(satqkd.load_instance(name))
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    improve = runpy.run_path(str(ROOT / "benchmarks/best_known.py"))["improve"]
    improve.__globals__.update(
        SCHEDULES=tmp_path, PAGE=shutil.copy(ROOT / "docs/benchmark.md", tmp_path / "a.md")
    )
    monkeypatch.setattr(catalogue, "CATALOGUE", tmp_path / "catalogue.csv")
    try:
        catalogue.write_catalogue([blank])
        improve(name, [replace(greedy, objective=1e9, bound=1e6), replace(greedy, solver="mine", bound=1e5)])
        improve(name, [replace(greedy, schedule=(), bound=2e6)])
        with pytest.raises(SystemExit, match="WRONG BOUND"):
            improve(name, [replace(greedy, bound=greedy.objective / 2)])
        assert (read_catalogue()[name].objective, read_catalogue()[name].bound) == (greedy.objective, 1e6)
    finally:
        read_catalogue.cache_clear()
    assert len(satqkd.read_schedule(tmp_path / f"{name}.csv.gz")) == len(greedy.schedule)
    assert "1,000,000" in (tmp_path / "a.md").read_text()


def test_every_row_has_a_certified_bound_beside_its_best():
    assert all(entry.objective <= entry.bound <= entry.certified_bound for entry in read_catalogue().values())


@pytest.mark.parametrize("name", ["eu20-week-train3", "eu20-week-finite"])
def test_recombining_keeps_its_parents_and_no_other_slot(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    instance = satqkd.load_instance(name)
    parents = [satqkd.solve(instance, solver).schedule for solver in ("greedy", "maxweight")]
    rest = runpy.run_path(str(ROOT / "benchmarks/best_known.py"))["recombined"](instance, parents)
    for parent in parents:
        assert satqkd.evaluate(rest, parent).objective == satqkd.evaluate(instance, parent).objective
    flown_s = sum(own.end_s - own.start_s for parent in parents for own in parent)
    assert sum(len(window.keys) for window in rest.windows) * instance.slot_s <= flown_s


def test_a_note_on_sites_outside_the_network_says_that_they_were_dropped():
    notes = "\n".join(satqkd.load_instance("eu40-week").notes)
    assert "Spare sites were dropped" in notes and "Nothing is on offer" not in notes
