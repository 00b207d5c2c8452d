"""What the result types share in writing their folders."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..common.output import write_csv


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))
