"""The figures of a report as files: a picture of each, and its data."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from ..common.errors import InputError, unknown_name
from ..common.output import Content, Writable
from ..common.settings import check_format
from ..common.text import read_text
from ..formulation.files.folder import Output
from ..formulation.files.own_files import Entry, own_files, starts_with
from .figure import figure_csv
from .page import FORMAT, VERSION
from .printing import Record, picture

FILE_FORMATS = ("pdf", "svg", "png")


def save_figures(
    report: str | PathLike[str] | Writable, folder: str | PathLike[str], *, file_format: str = "pdf"
) -> list[Path]:
    """Save each figure of a report or a result, with its data beside it as CSV. Returns the pictures."""
    if file_format not in FILE_FORMATS:
        raise InputError(unknown_name("format", file_format, FILE_FORMATS))
    if isinstance(report, Writable):
        figures, report = report._call("page").described(), repr(report)
    elif isinstance(report, str | PathLike):
        figures = read_figures(Path(report))
    else:
        raise InputError(f"should be a report's file or a result, not {report!r:.60}", place="report")
    report, folder = Path(report), Path(folder)
    pictures: dict[str, Record] = {}
    files: dict[str, Content] = {}
    # In figures/ beside their report they are part of its result, and a rerun of that removes them.
    beside = folder.resolve() == report.parent.resolve() / "figures"
    listed = beside and any(report.name in entry.names for entry in own_files(report.parent).values())
    home, prefix = (report.parent, "figures/") if listed else (folder, "")
    for number, figure in enumerate(figures, 1):
        with _whole(report, number):
            name = prefix + re.sub(r"[^a-z0-9]+", "-", figure["name"].lower())
            name += f"-{number}" * (name in pictures)
            pictures[name], files[f"{name}.csv"] = figure, figure_csv(figure)
    earlier = [own for name in pictures for own in _unlisted(home, name, str(files[f"{name}.csv"]))]
    output = Output(home, "figures", [report], report=False, earlier=earlier)
    output.check(*files, *(f"{name}.{file_format}" for name in pictures))
    # Other reports' figures stay, as do other formats of a figure whose data is as it was.
    changed = {name for name in pictures if not _holds(home / f"{name}.csv", str(files[f"{name}.csv"]))}
    keep = [*earlier, *own_files(home).get("figures", Entry()).names]
    for number, (name, figure) in enumerate(pictures.items(), 1):
        with _whole(report, number):
            files[f"{name}.{file_format}"] = picture(figure, file_format)
    output.write(files, keep=[name for name in keep if name.rpartition(".")[0] not in changed])
    return [folder / f"{name.removeprefix(prefix)}.{file_format}" for name in pictures]


@contextmanager
def _whole(report: Path, number: int) -> Iterator[None]:
    try:
        yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"is damaged ({error!r})", report, f"figure {number}") from None


def _holds(path: Path, table: str) -> bool:
    return path.is_file() and path.read_bytes() == table.encode()


def _unlisted(folder: Path, name: str, table: str) -> list[str]:
    """A figure from a release that kept no list: matplotlib's pictures, beside a table of a figure's data."""
    pictures = (f"{name}.{ending}" for ending in FILE_FORMATS if (folder / f"{name}.{ending}").is_file())
    drawn = [own for own in pictures if b"Matplotlib v" in (folder / own).read_bytes()]
    header = re.escape(table[: table.index("\n") + 1]) + r"|series,.*\)"
    return [f"{name}.csv", *drawn] if drawn and starts_with(folder / f"{name}.csv", header) else []


def read_figures(report: Path) -> list[Record]:
    """The descriptions that a report carries."""
    found = re.search(r'<script id="figures" type="application/json">([^<]*)</script>', read_text(report))
    try:
        document = json.loads(found[1] if found else "")
    except ValueError:
        raise InputError("is not a whole report.html written by satqkd", report) from None
    check_format(document, FORMAT, VERSION, report)
    if not isinstance(document.get("figures"), list):
        raise InputError("should be a list", report, "figures")
    return list(document["figures"])
