"""Putting measured tables into docs/benchmark.md, between its `<!-- name -->` marks."""

from pathlib import Path

from satqkd.common.output import write_file

PAGE = Path(__file__).resolve().parents[1] / "docs/benchmark.md"


def rewrite_section(name: str, table: str) -> None:
    print(table)
    mark = f"<!-- {name} -->\n"
    before, _, after = PAGE.read_text(encoding="utf-8").split(mark)
    write_file(PAGE, f"{before}{mark}\n{table}\n{mark}{after}")
