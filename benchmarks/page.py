"""Putting measured tables into a page of the docs, between its `<!-- name -->` marks."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from satqkd.common.output import write_file

DOCS = Path(__file__).resolve().parents[1] / "docs"


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = ["---" if k < text_columns else "--:" for k in range(len(header))]
    return "".join(f"| {' | '.join(map(str, row))} |\n" for row in (header, rule, *rows))


def rewrite_section(page: Path, name: str, text: str) -> None:
    mark = f"<!-- {name} -->\n"
    before, _, after = page.read_text(encoding="utf-8").split(mark)
    write_file(page, f"{before}{mark}\n{text}\n{mark}{after}")
