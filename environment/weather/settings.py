"""The `[weather]` section of a scenario."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...common.settings import Settings
from ...common.tables.frames import TableFile, as_files, is_table
from ...common.tables.times import DateOrder, parse_zone

Unit = Literal["percent", "fraction", "oktas", "tenths"]
GapPolicy = Literal["refuse", "hold", "mean", "overcast"]


class WeatherSettings(Settings):
    source: Literal["synthetic", "clear", "file"] | None = None
    """Left out, it is `file` if one is given, and otherwise `synthetic`."""
    seed: int = Field(default=0, ge=0)

    file: TableFile | tuple[TableFile, ...] | None = None
    """One file, a list of them, or a pattern such as `weather/*.csv`."""
    series: dict[str, str] = {}
    """Station name to series name, where neither names nor coordinates settle it."""
    max_distance_km: float = Field(default=50.0, ge=0)
    """How far from a station its series may lie, when it is matched by coordinates."""

    time_column: str | tuple[str, ...] | None = None
    """A title, or those of a date and a time of day, or of the year, month, day, hour and minute."""
    place_column: str | None = None
    cloud_column: str | tuple[str, ...] | None = None
    """A title, or several for a column a place."""
    unit: Unit | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None

    max_gap_h: float = Field(default=6.0, ge=0)
    """Through a gap up to this long, the last observation holds."""
    long_gaps: GapPolicy = "refuse"

    @property
    def files(self) -> tuple[Path, ...]:
        return (self.file,) if isinstance(self.file, Path) else self.file or ()

    def titles(self, key: Literal["time_column", "place_column", "cloud_column"]) -> tuple[str, ...]:
        titles = getattr(self, key)
        return (titles,) if isinstance(titles, str) else titles or ()

    @field_validator("file", "time_column", "cloud_column", mode="before")
    @classmethod
    def _check_names(cls, given: object, field: ValidationInfo) -> object:
        names = given if isinstance(given, list | tuple) else [given]
        if field.field_name == "file" and (is_table(given) or any(map(is_table, names))):
            return as_files(given)
        if given is not None and not (names and all(name and isinstance(name, str | Path) for name in names)):
            kind = "file name" if field.field_name == "file" else "column's title"
            raise ValueError(f"should be a {kind} in quotes, or a list of them")
        if field.field_name == "time_column" and len(names) > 5:
            raise ValueError("may list at most the year, month, day, hour and minute")
        return given

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        if name is not None:
            parse_zone(name)
        return name

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        if self.file is not None and self.source not in (None, "file"):
            raise ValueError(f'give either `file` or source = "{self.source}", not both')
        if self.file is None and (self.source == "file" or (self.series and self.source is None)):
            raise ValueError("`file` is missing")
        return self
