"""A schedule is its transfers, in order of start."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..common.times import as_seconds, format_time


@dataclass(frozen=True)
class Transfer:
    """One unbroken link to one station, over whole slots."""

    station: str
    start_s: int
    end_s: int
    keys: float | None = None
    """What the transfer claims to deliver. The evaluator checks a claim and never relies on it."""
    satellite: str | None = None
    """Needed only where there are several."""

    def __post_init__(self) -> None:
        if type(self.start_s) is not int or type(self.end_s) is not int:
            object.__setattr__(self, "start_s", as_seconds(self.start_s))
            object.__setattr__(self, "end_s", as_seconds(self.end_s))

    def row(self) -> dict[str, object]:
        start, end = format_time(self.start_s), format_time(self.end_s)
        row: dict[str, object] = {"station": self.station, "start": start, "end": end, "keys": self.keys}
        return row if self.satellite is None else row | {"satellite": self.satellite}


Schedule = tuple[Transfer, ...]


def without_keys(transfers: Iterable[Transfer]) -> Schedule:
    return tuple(replace(transfer, keys=None) for transfer in transfers)
