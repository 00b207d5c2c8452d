"""The README and every page in docs/: examples run, commands exist, links lead somewhere."""

import re
import shlex
import sys
from types import ModuleType

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import satqkd
from satqkd.cli.main import app
from support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\1```$', re.MULTILINE | re.DOTALL)
NUMBER = r"\d+(?:[,.]\d+)*"
LONGEST_S = 0.3

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """Each fenced block's language, file name and text, and the lines that are quoted before the next."""
    parts = BLOCK.split(page.read_text(encoding="utf-8"))
    for indent, language, title, text, after in (parts[k : k + 5] for k in range(1, len(parts), 5)):
        yield language, title, re.sub(f"(?m)^{indent}", "", text), re.findall("(?m)^> (.*)", after)


def is_in(quote, output):
    """Word for word. A figure may differ by a few percent, as a solve ends at its gap or its time limit."""
    found = re.search(f"({NUMBER})".join(map(re.escape, re.split(NUMBER, quote))), output)
    quoted, printed = (
        [float(own.replace(",", "")) for own in side]
        for side in (re.findall(NUMBER, quote), found.groups() if found else ())
    )
    return bool(found) and printed == pytest.approx(quoted, rel=0.03)


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def commands(text, prompt):
    """The arguments of each `satqkd` line, up to any pipe or redirection."""
    for line in text.replace("\\\n", " ").splitlines():
        if found := re.match(rf"{prompt}satqkd( .*?)?( [|>&].*)?$", line):
            yield shlex.split(found[1] or "", comments=True)


def shortened(arguments):
    if arguments[0] == "generate" and "--count" in arguments:
        return [*arguments, "--count", 1]
    if "--time-limit" in arguments:
        at = arguments.index("--time-limit") + 1
        return [*arguments[:at], min(float(arguments[at]), LONGEST_S), *arguments[at + 1 :]]
    if arguments[0] == "solve" and "--work-limit" not in arguments:
        return [*arguments, "--time-limit", LONGEST_S]
    return arguments


def unknown_words(arguments):
    command, arguments = typer.main.get_command(app), list(arguments)
    while hasattr(command, "commands") and arguments and not arguments[0].startswith("-"):
        if (name := arguments.pop(0)) not in command.commands:
            return [name]
        command = command.commands[name]
    flags = {"--help", *(flag for param in command.params for flag in (*param.opts, *param.secondary_opts))}
    return [word for word in arguments if word.startswith("--") and word.partition("=")[0] not in flags]


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)$", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    script = ModuleType("__main__")
    monkeypatch.syspath_prepend(tmp_path)
    for language, title, text, quotes in blocks(page):
        output = ""
        if title:
            (tmp_path / title).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / title).write_text(text, encoding="utf-8")
            if language == "python":
                compile(text, title, "exec")
                sys.path_importer_cache.pop(str(tmp_path), None)
        elif language == "python":
            text = re.sub(r"(?<=time_limit_s=)[\d.]+", lambda s: str(min(float(s[0]), LONGEST_S)), text)
            exec(compile(text, page.name, "exec"), vars(script))
        elif language == "console":
            for arguments in commands(text, r"\$ "):
                outcome = cli(*(arguments if quotes else shortened(arguments)))
                assert outcome.status == 0, f"satqkd {shlex.join(arguments)}\n{outcome.err}"
                output += outcome.out + outcome.err
        assert [quote for quote in quotes if not is_in(quote, output)] == [], output


def test_a_wrong_quote_would_be_noticed():
    assert is_in("Sustains 1,070 keys.", "… Sustains 1,065 keys.")
    assert not is_in("Sustains 1,070 keys.", "Sustains 970 keys.") and not is_in("Serves 1.", "Sustains 1.")


def test_the_notebook_runs_in_a_kernel_on_public_names_and_writes_no_file(tmp_path):
    notebook = nbformat.read(ROOT / "docs/tutorials/in-a-notebook.ipynb", as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    source = "\n".join(cell.source for cell in cells)
    assert set(re.findall(r"satqkd\.(\w+)", source)) <= set(satqkd.__all__) and "._" not in source
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in cells for output in cell.outputs]
    assert sum("image/png" in data for data in shown) == 3
    html = "".join(data.get("text/html", "") for data in shown)
    assert all(
        words in html for words in ("Scenario capitals", "no schedule reaches", "greedy of the tuning")
    )
    assert not list(tmp_path.iterdir())


@each_page
def test_commands_that_are_not_run_exist_with_their_flags(page):
    shown = [text for language, _, text, _ in blocks(page) if language == "sh"]
    shown += re.findall(r"`(satqkd [a-z-][^`\n]*)`", prose(page))
    for arguments in commands("\n".join(shown), r"(?:\S*/)?"):
        assert not unknown_words(arguments), arguments


def test_a_wrong_command_or_flag_would_be_noticed():
    assert unknown_words(["slove", "uk-week"]) == ["slove"]
    assert unknown_words(["weather", "show", "cloud.csv", "--seed=1"]) == ["--seed=1"]


@each_page
def test_relative_links_and_anchors_resolve(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_no_figure_is_left_to_fill_in():
    assert [page.name for page in PAGES if "TBD" in page.read_text(encoding="utf-8")] == []
