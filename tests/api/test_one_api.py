"""Every entry point takes the same inputs, and every result gives rows and its command's files."""

from inspect import signature
from pathlib import Path

import pandas as pd
import pytest

import satqkd
from satqkd.formulation.models.graph import flow_graph
from satqkd.solvers.core.solve import solve
from satqkd.solvers.export import export_model
from satqkd.solvers.methods.greedy import SOLVER as GREEDY
from support.toy_solvers import DIAL, ramp


def files_in(folder):
    paths = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {path for path in paths if path.parts[0] not in ("jobs", "study.journal")}


def assert_rows_match(result, path):
    pd.testing.assert_frame_equal(
        pd.DataFrame(result.rows()).fillna(-1), pd.read_csv(path).fillna(-1), check_dtype=False, atol=0.006
    )
    assert len(repr(result)) < 110


@pytest.mark.parametrize(
    ("public", "inner"),
    [
        ("solve", solve),
        ("export_model", export_model),
        ("flow_graph", flow_graph),
    ],
)
def test_a_wrapper_has_the_parameters_of_its_function(public, inner):
    def shape(function):
        return [(own.name, own.kind, own.default) for own in signature(function).parameters.values()]

    assert [own for own in shape(getattr(satqkd, public)) if own[0] != "objective"] == shape(inner)


def test_functions_of_an_instance_take_a_name_a_scenario_or_a_path(tmp_path):
    path = tmp_path / "week.json"
    satqkd.write_instance("uk-week", path)
    result = satqkd.solve(path, GREEDY)
    assert satqkd.evaluate(satqkd.load_scenario("uk-week"), result.schedule).objective == result.objective
    assert list(satqkd.flow_graph("uk-week", 1)) == list(flow_graph(satqkd.load_instance(path), 1))
    satqkd.export_model(str(path), tmp_path / "week.lp")
    satqkd.write_report("uk-week", result, tmp_path / "week.html")
    assert (tmp_path / "week.lp").stat().st_size and "London" in (tmp_path / "week.html").read_text()


@pytest.mark.parametrize(("command", "function"), [("windows", "list_windows"), ("rates", "rate_curve")])
def test_python_writes_the_windows_and_rates_of_the_commands(cli, command, function):
    assert cli(command, "uk-week", "--out", "command.csv").status == 0
    result = getattr(satqkd, function)("uk-week")
    result.write("python.csv")
    assert Path("python.csv").read_bytes() == Path("command.csv").read_bytes()
    assert_rows_match(result, "command.csv")


@pytest.mark.parametrize(
    ("command", "run", "table"),
    [
        ("study --solver greedy", lambda: satqkd.study("uk-week", solver=GREEDY), "weekly.csv"),
        (
            "sweep --solver greedy --vary link.key_bits=128,256",
            lambda: satqkd.sweep("uk-week", {"link.key_bits": [128, 256]}, solver=GREEDY, jobs=1),
            "sweep.csv",
        ),
        ("compare --solvers greedy", lambda: satqkd.compare("uk-week", GREEDY), "runs.csv"),
    ],
)
def test_a_result_writes_the_files_of_its_command(cli, command, run, table):
    assert cli(*command.split(), "uk-week", "--jobs", 1, "--out", "command").status == 0
    result = run()
    result.write("python")
    assert files_in("python") == files_in("command")
    assert_rows_match(result, Path("python", table))


def test_a_tuning_writes_what_it_leaves_in_its_folder(tmp_path):
    tuning = satqkd.tune([ramp(k) for k in range(2)], DIAL, trials=2, jobs=1, out=tmp_path / "out")
    tuning.write(tmp_path / "copy")
    assert files_in(tmp_path / "copy") == files_in(tmp_path / "out")
    assert_rows_match(tuning, tmp_path / "copy/trials.csv")
