"""What `generate` returns, and its files."""

import re
from os import PathLike
from pathlib import Path

from ...common.output import write_rows
from ...common.times import format_time
from ...formulation.files.instance_file import write_instance
from ...formulation.instance import Instance

LISTING = "family.csv"


class Family(tuple[Instance, ...]):
    """Instances, which `compare` and `tune` take as they are."""

    def __repr__(self) -> str:
        return f"Family({len(self)} instances{f', from {self[0].name!r}' if self else ''})"

    def rows(self) -> list[dict[str, object]]:
        """A row for each instance, as in family.csv."""
        return [
            {
                "file": f"{instance.name}.json.gz",
                "start": format_time(instance.start_s),
                "end": format_time(instance.end_s),
                "stations": len(instance.stations),
                "satellites": max(1, len(instance.satellites)),
                "windows": len(instance.windows),
                "slots": sum(len(window.keys) for window in instance.windows),
            }
            for instance in self
        ]

    def write(self, folder: str | PathLike[str]) -> None:
        """The files of `satqkd generate`. An earlier family's go, or `*.json.gz` would mix the two."""
        listing = Path(folder, LISTING)
        if listing.is_file():
            for name in re.findall(r"(?m)^[\w.-]+\.json\.gz(?=,)", listing.read_text("utf-8", "replace")):
                Path(folder, name).unlink(missing_ok=True)
        write_rows(listing, self.rows())  # First, so that it lists whatever an interrupted run leaves.
        for instance in self:
            write_instance(instance, Path(folder, f"{instance.name}.json.gz"))
