"""The package as users get it: its layers, public names, start-up and wheel."""

import ast
import os
import pickle
import re
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name
from pathlib import Path

import networkx as nx
import pytest

import satqkd
from satqkd.cli.main import HELP_ORDER
from support.paths import ROOT

# Each layer may import those of the ranks before its own.
RANKS = "common; formulation; environment solvers; reports; experiments operations; api cli"
MAY_IMPORT = {
    layer: set(RANKS.partition(rank)[0].replace(";", "").split())
    for rank in RANKS.split("; ")
    for layer in rank.split()
}


def installed_path(path):
    return Path("satqkd", *path.relative_to(ROOT / "api" if ROOT / "api" in path.parents else ROOT).parts)


def imported_names(path):
    """Wherever the import stands, also in a function or for type checkers."""
    package = ".".join(installed_path(path).parent.parts)
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def imported_layers(path):
    for top, layer, *_ in (f"{name}.".split(".") for name in imported_names(path)):
        if top == "satqkd":
            yield layer if layer in MAY_IMPORT else "api"


@pytest.fixture(scope="module")
def imports():
    paths = (path for layer in MAY_IMPORT for path in (ROOT / layer).rglob("*.py"))
    modules = {".".join(installed_path(p).with_suffix("").parts).removesuffix(".__init__"): p for p in paths}
    return nx.DiGraph(
        (module, name if name in modules else name.rpartition(".")[0])
        for module, path in modules.items()
        for name in imported_names(path)
        if name.startswith("satqkd.")
    )


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


def loaded_by(code, folder):
    listing = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    return set(python(f"{listing}; {code}", cwd=folder).stderr.split())


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    used = {(other, path) for path in (ROOT / layer).rglob("*.py") for other in imported_layers(path)}
    assert used
    assert not {(other, path) for other, path in used if other not in {layer, *MAY_IMPORT[layer]}}


def test_no_files_import_each_other_in_a_circle(imports):
    assert len(imports) > 200
    assert not [group for group in nx.strongly_connected_components(imports) if len(group) > 1]


def test_nothing_imports_a_method_but_the_registry_by_name(imports):
    assert "satqkd.solvers.methods.hybrid" in imports
    assert not [edge for edge in imports.edges if edge[1].startswith("satqkd.solvers.methods")]


def test_only_the_index_s_own_parts_read_a_weight_or_a_level():
    reading = re.compile(r"\.weights?\b|station_levels|level_gains|initial_index")
    folders = {
        p.parent.name for p in (ROOT / "solvers").rglob("*.py") if reading.search(p.read_text("utf-8"))
    }
    assert folders == {"index"}


def test_the_public_names_load_and_are_documented():
    assert all(getattr(satqkd, name) is not None for name in satqkd.__all__)
    documented = re.findall(r"`(\w+)", (ROOT / "docs/python.md").read_text(encoding="utf-8"))
    assert not set(satqkd.__all__) - set(documented)
    assert pickle.loads(pickle.dumps(satqkd.solve)) is satqkd.solve
    assert not hasattr(satqkd, "slove")


def test_solving_loads_no_library_that_it_does_not_need(tmp_path):
    loaded = loaded_by("import satqkd; satqkd.solve", tmp_path)
    assert "numba" in loaded
    assert not loaded & {"optuna", "dask", "distributed", "networkx", "matplotlib", "plotly", "gurobipy"}


def test_help_loads_nothing_heavy(tmp_path):
    loaded = loaded_by("from satqkd.cli.main import main; main(['--help'])", tmp_path)
    assert "typer" in loaded
    assert not loaded & {"numpy", "pydantic", "numba"}


def test_help_lists_every_command_by_task(cli):
    text = re.sub(r"\x1b\[[\d;]*m", "", cli("--help").out)
    assert tuple(re.findall(r"(?m)^[│|] ([a-z][a-z-]*) ", text)) == HELP_ORDER
    assert text.index("─ Schedule") < text.index("─ Prepare") < text.index("─ Operate")
    assert cli("--version") == (0, f"satqkd {satqkd.__version__}\n", "")


def test_the_wheel_is_whole_and_runs_beside_a_users_own_folders(tmp_path):
    source, site, work = tmp_path / "source", tmp_path / "site", tmp_path / "work"
    for layer in MAY_IMPORT:
        shutil.copytree(ROOT / layer, source / layer, ignore=shutil.ignore_patterns("__pycache__", ".*"))
    files = {
        installed_path(ROOT / path.relative_to(source)).as_posix()
        for path in source.rglob("*")
        if path.is_file()
    }
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    python("from setuptools.build_meta import build_wheel; build_wheel('dist')", cwd=source)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == files
        wheel.extractall(site)
    for kernel in ROOT.glob("solvers/**/__pycache__/*.nb?"):  # Compiling them again would take 20 s.
        (site / installed_path(kernel)).parent.mkdir(exist_ok=True)
        shutil.copy(kernel, site / installed_path(kernel))

    for name in ("solvers", "experiments"):
        (work / name).mkdir(parents=True)
        (work / name / "__init__.py").write_text("raise RuntimeError('this is the user\\'s own')")
    program = f"""
import sys
from importlib.metadata import PathDistribution
from pathlib import Path
(script,) = PathDistribution(next(Path({str(site)!r}).glob("*.dist-info"))).entry_points
try:
    script.load()(["solve", "uk-week", "--solver", "greedy"])
finally:
    ours = [module for name, module in sys.modules.items() if name.startswith("satqkd")]
    assert all(module.__file__.startswith({str(site)!r}) for module in ours)
"""
    python(program, cwd=work, env=os.environ | {"PYTHONPATH": str(site)})
    written = {path.name for path in (work / "runs/uk-week").iterdir()}
    assert written == {"result.json", "schedule.csv", "report.html", "satqkd-files.txt"}
