"""Every command, with its output aimed at its inputs, at strangers' files and at the others' folders."""

import io
import os
import shutil
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pytest

from satqkd.cli.main import main
from satqkd.formulation.files.own_files import LIST, own_files
from support.examples import EXAMPLES, INPUTS, commands, write_inputs

COMMANDS = commands()
OUT = {name: own for name, command in COMMANDS.items() for own in command.params if "--out" in own.opts}
TO_A_FILE = [name for name, own in OUT.items() if "folder" not in own.help.lower()]
TO_A_FOLDER = [name for name in OUT if name not in TO_A_FILE]
GIVEN_THE_SCHEDULE = {name for name in TO_A_FOLDER if EXAMPLES.get(name, "").split()[1:2] == ["schedule.csv"]}
NAMED_BY = {"m.toml": ["stations.csv", "cloud.csv"], "r.toml": ["rates.csv"]}
WORK = (
    "satqkd.solvers.core.solve.solve",
    "satqkd.experiments.jobs.runner.Runner.__init__",
    "satqkd.environment.build.geometry_pieces",
    "satqkd.environment.geometry.windows.geometry_pieces",
    "satqkd.reports.figure_files.picture",
)


def words(name, *more):
    return [*name.split(), *EXAMPLES[name].split(), *map(str, more)]


def contents(folder="."):
    """Cached jobs and the journal aside, which a rerun may add to."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file() and "jobs" not in path.parts)
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in paths if p.name != "study.journal"}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """The folder of each command, under its name."""
    home = tmp_path_factory.mktemp("commands")
    write_inputs(home)
    with chdir(home), redirect_stdout(io.StringIO()):
        for name in TO_A_FOLDER:
            with pytest.raises(SystemExit) as ending:
                main(words(name, "--out", name))
            assert not ending.value.code, name
    return home


@pytest.fixture(autouse=True)
def inputs(cli, monkeypatch):
    write_inputs(".")
    monkeypatch.setattr(
        "satqkd.environment.weather.open_meteo.urlopen", lambda *_, **__: pytest.fail("fetched")
    )


@pytest.fixture
def refused(cli, monkeypatch):
    """Run a command that must be refused before it works, and change nothing. Returns its message."""

    def run(*arguments):
        before = contents()
        with monkeypatch.context() as patch:
            for function in WORK:
                patch.setattr(function, lambda *_, **__: pytest.fail(f"{arguments} began its work"))
            status, _, err = cli(*arguments)
        assert status == 2, (arguments, err)
        assert contents() == before, arguments
        return err

    return run


def test_every_command_has_an_example():
    assert set(EXAMPLES) == set(COMMANDS)


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - set(OUT)))
def test_a_command_without_out_changes_no_file(cli, name):
    if "run" in words(name):
        cli("solve", "m.toml", "--solver", "lagrangian", "--work-limit", 1, "--no-report", "--out", "run")
    before = contents()
    assert cli(*words(name)).status == 0
    cli(*words(name))
    assert contents().items() >= before.items()


@pytest.mark.parametrize("name", TO_A_FILE)
def test_a_file_is_never_written_over_an_input_by_any_of_its_names(refused, name):
    given = [word for word in EXAMPLES[name].split() if word in INPUTS]
    Path("sub").mkdir()
    for k, file in enumerate([*given, *(named for own in given for named in NAMED_BY.get(own, ()))]):
        Path(f"soft{k}.lp").symlink_to(file)
        os.link(file, f"hard{k}.lp")
        for alias in (file, Path(file).absolute(), f"sub/../{file}", f"soft{k}.lp", f"hard{k}.lp"):
            assert str(alias) in refused(*words(name, "--out", alias))


@pytest.mark.parametrize("name", [name for name in TO_A_FILE if name != "weather fetch"])
def test_a_strangers_file_is_replaced_only_where_out_names_it(cli, refused, name):
    assert cli(*words(name)).status == cli(*words(name)).status == 0
    (default,) = Path("runs").iterdir()
    default.write_text("mine")
    assert str(default) in refused(*words(name))
    assert cli(*words(name, "--out", default)).status == 0
    assert default.read_bytes() != b"mine"


@pytest.mark.parametrize("name", TO_A_FOLDER)
def test_a_command_among_its_inputs_changes_none(cli, refused, folders, name):
    before = contents()
    if clashes := before.keys() & contents(folders / name).keys():
        assert any(file in refused(*words(name, "--out", ".")) for file in clashes)
    else:
        assert cli(*words(name, "--out", ".")).status == 0
        assert contents().items() > before.items()


@pytest.mark.parametrize("name", TO_A_FOLDER)
def test_a_strangers_file_of_any_name_that_a_command_writes_is_refused(refused, folders, name):
    written = [path.relative_to(folders / name) for path in (folders / name).rglob("*") if path.is_file()]
    for k, file in enumerate(own for own in written if own.parts[0] != "jobs"):
        (path := Path(f"out{k}", file)).parent.mkdir(parents=True)
        path.write_text("station,start,end,keys\n" if file.name == "schedule.csv" else "mine")
        assert str(path) in refused(*words(name, "--out", f"out{k}"))


@pytest.mark.parametrize("has_list", [True, False])
@pytest.mark.parametrize("name", TO_A_FOLDER)
def test_a_rerun_replaces_its_own_files_and_leaves_those_with_other_commands_names(
    cli, folders, name, has_list
):
    shutil.copytree(folders / name, "out")
    own = set(contents("out"))
    if not has_list:
        Path("out", LIST).unlink()
    others = {file for other in TO_A_FOLDER for file in contents(folders / other)} - own
    for file in others | {"holiday.ics", "front/trial-notes.txt", "mine.json.gz", "jobs/notes.txt"}:
        if file not in ("increments.csv", "holdout.csv"):  # A sweep and a tuning write these only at times.
            Path("out", file).parent.mkdir(parents=True, exist_ok=True)
            Path("out", file).write_text("mine")
    for file in own - {LIST}:
        if not file.endswith(".gz"):
            Path("out", file).write_bytes(Path("out", file).read_bytes() + b"edited")
    strangers = {file: text for file, text in contents("out").items() if file not in own}
    status, _, err = cli(*words(name, "--out", "out"))
    assert status == 0, err
    after = contents("out")
    assert {file: text for file, text in after.items() if file not in own} == strangers
    assert [file for file in own if after[file].endswith(b"edited")] == []
    assert Path("out/jobs/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", TO_A_FOLDER)
def test_another_commands_folder_is_joined_only_by_results_of_the_same_schedule(cli, refused, folders, name):
    for other in set(TO_A_FOLDER) - {name}:
        shutil.copytree(folders / other, "out", ignore=shutil.ignore_patterns("jobs"))
        if {name, other} <= GIVEN_THE_SCHEDULE:
            before = contents("out")
            del before[LIST]
            assert cli(*words(name, "--out", "out")).status == 0
            assert contents("out").items() > before.items()
            assert list(own_files(Path("out"))) == [other, name]
        else:
            assert f"holds results of `{other}`" in refused(*words(name, "--out", "out"))
        shutil.rmtree("out")
