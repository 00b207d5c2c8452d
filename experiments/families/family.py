"""What `generate` returns, and its files."""

from os import PathLike

from ...common.output import rows_text
from ...common.times import format_time
from ...formulation.files.folder import Output
from ...formulation.files.instance_file import instance_bytes
from ...formulation.instance import Instance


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
        files = {f"{instance.name}.json.gz": instance_bytes(instance, packed=True) for instance in self}
        Output(folder, "generate").write({"family.csv": rows_text(self.rows()), **files})
