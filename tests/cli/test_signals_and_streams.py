"""Finished work is saved whatever happens to the process, and a failed write costs no earlier file."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import satqkd
from support.examples import write_inputs

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")

STOPPED = """
import os, signal, satqkd
def search(run, params):
    if run.grid.instance.name == "m":
        try:
            os.kill(os.getpid(), signal.SIGTERM)
        finally:
            os.kill(os.getpid(), signal.SIGTERM)  # `timeout` sends two.
SOLVER = satqkd.Solver("stopped", "", satqkd.Params, search)
"""
SOLVE = ("solve", "m.toml", "--solver", "greedy", "--out", "out")


@pytest.fixture(autouse=True)
def inputs(cli):
    write_inputs(".")


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


@pytest.mark.parametrize("ctrl_c", [signal.default_int_handler, signal.SIG_IGN])
def test_sigterm_saves_the_best_schedule(cli, ctrl_c):
    Path("stopped.py").write_text(STOPPED)
    before = signal.signal(signal.SIGINT, ctrl_c)
    try:
        assert cli("solve", "m.toml", "--solver", "stopped.py", "--out", "out").status == 143
    finally:
        signal.signal(signal.SIGINT, before)
    result = satqkd.read_result("out")
    assert result.status == "interrupted" and result.schedule and "report.html" in contents()


@pytest.mark.parametrize(
    "moment", ["satqkd.reports.run_report.ground_map", "satqkd.formulation.files.folder.list_text"]
)
@pytest.mark.parametrize(
    "handler", [signal.default_int_handler, signal.SIG_IGN], ids=["foreground", "background"]
)
def test_a_signal_while_writing_loses_no_result(cli, monkeypatch, moment, handler, request):
    from pkgutil import resolve_name

    function, before = resolve_name(moment), signal.signal(signal.SIGINT, handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))

    def stopping(*arguments):
        os.kill(os.getpid(), signal.SIGTERM)
        return function(*arguments)

    cli(*SOLVE)
    monkeypatch.setattr(moment, stopping)
    assert cli(*SOLVE, "--seed", 7).status == 143
    assert satqkd.read_result("out").seed == 7
    assert ("report.html" in contents()) == moment.endswith("list_text")


@pytest.mark.parametrize("redirection", ["<&- >&- 2>&-", "2>/dev/full"])
def test_the_work_is_saved_without_streams(redirection):
    if "full" in redirection and not Path("/dev/full").exists():
        pytest.skip("no /dev/full")
    program = '"$0" -c "from satqkd.cli.main import main; main()" study m.toml --solver greedy --no-report'
    assert subprocess.run(["sh", "-c", f"{program} --out out {redirection}", sys.executable]).returncode == 0
    assert Path("out/study.json").is_file()


@pytest.mark.parametrize("earlier", [True, False])
def test_a_report_that_cannot_be_written_is_named_and_the_earlier_files_stay(cli, earlier):
    import resource

    cli(*SOLVE[:-1], "out" if earlier else "elsewhere")
    before, limits = earlier and contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_000, limits[1]))
    try:
        status, _, err = cli(*SOLVE, "--seed", 7)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "out/report.html: cannot be written: File too large" in err
    assert contents() == before if earlier else satqkd.read_result("out").seed == 7
