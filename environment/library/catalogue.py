"""The library's table: each instance's size, and its best known objective and bound."""

import csv
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path
from string import digits
from typing import Any

from ...common.errors import InputError, unknown_name
from ...common.output import rows_text, write_file
from ...common.settings import Settings, validate
from ...common.times import DAY_S
from ...formulation.digest import Digest
from ...formulation.evaluator import base_objective
from ...formulation.files.instance_file import instance_to_json
from ...formulation.instance import Instance
from ...formulation.result import relative_gap

CATALOGUE = Path(__file__).with_name("catalogue.csv")
GROUP = "library"


class Entry(Settings):
    """A row of the table. A value that no run has given yet is None."""

    name: str
    stations: int
    satellites: int
    days: int
    version: int
    """Of the instance format: 1 is the paper's problem."""
    base: float
    objective: float | None = None
    bound: float | None = None
    certified_bound: float | None = None
    """The lowest that the checker has confirmed."""
    objective_from: str | None = None
    bound_from: str | None = None
    digest: str

    @classmethod
    def of(cls, instance: Instance) -> "Entry":
        return cls(
            name=instance.name,
            stations=len(instance.stations),
            satellites=max(1, len(instance.satellites)),
            days=(instance.end_s - instance.start_s) // DAY_S,
            version=instance_to_json(replace(instance, windows=instance.windows[:1]))["version"],
            base=base_objective(instance),
            digest=str(Digest.of(instance)),
        )

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.objective, self.base)

    @property
    def words(self) -> set[str]:
        """What a group may ask of it: a part of its name, its network without the size, or its version."""
        parts = self.name.split("-")
        return {*parts, parts[0].rstrip(digits), f"v{self.version}"}


@cache
def read_catalogue() -> Mapping[str, Entry]:
    with CATALOGUE.open(encoding="utf-8", newline="") as file:
        rows = ({key: cell for key, cell in row.items() if cell} for row in csv.DictReader(file))
        return {row["name"]: validate(Entry, row, CATALOGUE) for row in rows}


def write_catalogue(entries: Iterable[Entry]) -> None:
    write_file(CATALOGUE, rows_text([entry.model_dump() for entry in entries]))
    read_catalogue.cache_clear()


def instance_path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.json.gz")


def is_group(source: object) -> bool:
    return isinstance(source, str) and source.partition(":")[0] == GROUP


def group_names(group: str) -> list[str]:
    """All for `library`. Each `:WORD` after that keeps those that have the word, or any of `A+B`."""
    entries = list(read_catalogue().values())
    known = sorted({word for entry in entries for word in entry.words})
    for choice in group.split(":")[1:]:
        words = set(choice.split("+"))
        for word in words.difference(known):
            raise InputError(unknown_name("word", word, known), group)
        entries = [entry for entry in entries if entry.words & words]
    if not entries:
        raise InputError("no instance of the library has all these words", group)
    return [entry.name for entry in entries]


def list_library(group: str = GROUP) -> list[dict[str, Any]]:
    """A row for each instance of the library, or of a group such as "library:week", with its best known."""
    entries = map(read_catalogue().__getitem__, group_names(group if is_group(group) else f"{GROUP}:{group}"))
    return [entry.model_dump() | {"gap": entry.gap} for entry in entries]


def find_entry(instance: Instance) -> Entry | None:
    """By content: a copy under another name is found, and another instance under a library name is not."""
    alike = [entry for entry in read_catalogue().values() if entry.stations == len(instance.stations)]
    alike = [entry for entry in alike if entry.days * DAY_S == instance.end_s - instance.start_s]
    return next((entry for entry in alike if Digest.parse(entry.digest).matches(Digest.of(instance))), None)
