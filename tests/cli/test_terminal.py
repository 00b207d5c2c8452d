import sys

import pytest

from satqkd.cli.terminal import show_table


@pytest.mark.parametrize("width", [20, 45, 60, 200])
def test_a_table_never_splits_a_word_or_a_number(width, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "unknown")
    header = ("Instance", "Root bound gap", "Objective of the best run")
    rows = [("australia-2031 with 東京 in it", "488.12%", "12,345,678"), ("b", "", "1.234e-05")]
    show_table(header, rows)
    head, *lines = (out := capsys.readouterr().out).splitlines()
    assert sorted(out.replace("─", "").split()) == sorted(" ".join(map(" ".join, (header, *rows))).split())
    assert width < 45 or max(map(len, (head, *lines))) <= width


@pytest.mark.parametrize("command", [(), ("solve",), ("sweep",), ("weather", "fetch")])
def test_a_flag_shows_no_value_in_the_help(cli, command):
    out = cli(*command, "--help").out
    assert "--help" in out and "bool" not in out.lower()
