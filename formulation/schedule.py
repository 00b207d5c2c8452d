"""A schedule is its transfers, in time order."""

from dataclasses import dataclass

from ..common.times import format_time


@dataclass(frozen=True)
class Transfer:
    """One unbroken link to one station, over whole slots."""

    station: str
    start_s: int
    end_s: int
    keys: float | None = None
    """What the transfer claims to deliver. The evaluator checks a claim and never relies on it."""

    def row(self) -> dict[str, object]:
        start, end = format_time(self.start_s), format_time(self.end_s)
        return {"station": self.station, "start": start, "end": end, "keys": self.keys}


Schedule = tuple[Transfer, ...]
