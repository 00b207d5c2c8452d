"""`satqkd export`, `satqkd solvers`, and the plug-in of docs/plugins.md."""

import json
import re
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import highspy
import networkx as nx
import pytest

import satqkd
from satqkd.solvers.core.registry import solver_names
from satqkd.solvers.export import export_model
from support.tiny import enumerated_optimum, make_instance, tiny_instance

PAGE = Path(__file__).parents[2] / "docs" / "plugins.md"


def read_and_solve(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs.getObjectiveValue(), highs.getLp().col_names_


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("model", ["milp", "flow"])
def test_exported_model_has_the_enumerated_optimum(model, suffix, tmp_path):
    for instance in map(tiny_instance, range(10)):
        export_model(instance, tmp_path / f"model.{suffix}", model=model)
        objective, _ = read_and_solve(tmp_path / f"model.{suffix}")
        assert objective == pytest.approx(enumerated_optimum(instance), abs=1e-4)


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_gurobi_reads_an_export_with_awkward_station_names(suffix, tmp_path):
    gurobipy = pytest.importorskip("gurobipy")
    instance, names = (
        make_instance([[4, 0, 0], [0, 0, 6], [0, 0, 0]], weights=[1, 1, 0]),
        ("Zü: 1", "Zu+1", "北京"),
    )
    instance = replace(
        instance,
        stations=tuple(replace(s, name=name) for s, name in zip(instance.stations, names, strict=True)),
        windows=tuple(replace(w, station=name) for w, name in zip(instance.windows, names, strict=False)),
    )
    export_model(instance, tmp_path / f"model.{suffix}")
    model = gurobipy.read(str(tmp_path / f"model.{suffix}"), gurobipy.Env(params={"OutputFlag": 0}))
    model.optimize()
    assert model.ObjVal == 4
    assert model.getVarByName("send_2_Zu_1_19700101T000020").X == 1


def test_export_command_writes_models_graphs_and_drawings(cli):
    assert cli("export", "uk-week").status == 0
    assert "send_London_202201" in Path("runs/uk-week-milp.mps").read_text()
    assert cli("export", "uk-week", "--out", "pass.graphml", "--pass", 2).status == 0
    graph = nx.read_graphml("pass.graphml")
    assert nx.is_directed_acyclic_graph(graph)
    assert {number for _, number in graph.nodes(data="pass_number")} == {2}
    assert cli("export", "uk-week", "--out", "pass.svg").status == 0
    assert "London" in Path("pass.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "model.txt"], "should end in one of .mps"),
        (["--model", "flwo"], "did you mean 'flow'"),
        (["--out", "a.graphml", "--model", "milp"], "only the flow model is a graph"),
        (["--out", "a.graphml", "--pass", 0], "there is no pass 0"),
        (["--out", "a.lp", "--pass", 1], "covers all passes"),
    ],
)
def test_export_refuses_what_it_cannot_do(arguments, message, cli):
    status, _, error = cli("export", "uk-week", *arguments)
    assert (status, list(Path().iterdir())) == (2, [])
    assert message in error


def test_solvers_lists_every_method_with_its_parameters(cli):
    status, listing, _ = cli("solvers")
    assert status == 0
    assert all(re.search(f"^{name}: ", listing, re.MULTILINE) for name in solver_names())
    assert re.search(r"rule +exponentiated +exponentiated, polyak, volume +How", listing)
    assert "did you mean 'colgen'" in cli("solvers", "colgne").err


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as pip would, so that the entry point is found the real way."""

    def lay_out(source, project):
        site = tmp_path / "site"
        (site / "plugin-1.0.dist-info").mkdir(parents=True)
        (site / "whole_passes.py").write_text(source)
        (site / "plugin-1.0.dist-info" / "METADATA").write_text("Name: plugin\nVersion: 1.0\n")
        ((group, points),) = tomllib.loads(project)["project"]["entry-points"].items()
        lines = [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
        (site / "plugin-1.0.dist-info" / "entry_points.txt").write_text("\n".join(lines))
        monkeypatch.syspath_prepend(site)

    yield lay_out
    sys.modules.pop("whole_passes", None)


def block(title):
    return re.search(f'title="{title}"\n(.*?)```', PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]


def test_documented_plugin_works_through_its_entry_point(install, cli):
    assert len(block("whole_passes.py").splitlines()) <= 30
    install(block("whole_passes.py"), block("pyproject.toml"))
    assert "How far chance sways" in cli("solvers", "whole-passes").out
    options = "--solver", "whole-passes", "--set", "noise=0.3", "--work-limit", 50, "--no-report"
    assert cli("solve", "uk-week", *options, "--out", "run").status == 0
    result = json.loads(Path("run/result.json").read_text())
    assert (result["solver"], result["params"]["noise"]) == ("whole-passes", 0.3)
    assert not satqkd.read_result(Path("run")).fallback
    assert result["objective"] > 0


def test_a_broken_plugin_does_not_hide_the_other_solvers(install, cli):
    install("import something_absent", block("pyproject.toml"))
    status, listing, error = cli("solvers")
    assert (status, "colgen" in listing) == (0, True)
    assert "'whole-passes' (whole_passes:SOLVER) failed to load" in error


def test_the_back_end_is_given_only_ascii_paths(tmp_path, monkeypatch):
    import highspy

    given, write = [], highspy.Highs.writeModel
    monkeypatch.setattr(
        highspy.Highs, "writeModel", lambda self, path: given.append(path) or write(self, path)
    )
    satqkd.export_model("uk-week", tmp_path / "Müller" / "week.lp")
    assert [path.isascii() for path in given] == [True]
    assert [file.name for file in (tmp_path / "Müller").iterdir()] == ["week.lp"]
    assert "index_" in (tmp_path / "Müller" / "week.lp").read_text()
