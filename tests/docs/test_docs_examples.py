"""The README and every page in docs/: examples run, commands exist, links lead somewhere."""

import re
import shlex
import sys
from types import ModuleType

import pytest
import typer

from satqkd.cli.main import app
from support.paths import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^( *)```(\w*)(?: title="([^"]+)")?\n(.*?)^\1```$', re.MULTILINE | re.DOTALL)
LONGEST_S = 0.3

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    """The language, file name and text of each fenced block."""
    for indent, language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        yield language, title, re.sub(f"(?m)^{indent}", "", text)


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
    for language, title, text in blocks(page):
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
                outcome = cli(*shortened(arguments))
                assert outcome.status == 0, f"satqkd {shlex.join(arguments)}\n{outcome.err}"


@each_page
def test_commands_that_are_not_run_exist_with_their_flags(page):
    shown = [text for language, _, text in blocks(page) if language == "sh"]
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
