"""What was understood from weather files, as CSV and in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...common.output import csv_text
from ...common.times import HOUR_S, format_time
from .places import place_name
from .series import CloudSeries


def csv_pieces(series: Sequence[CloudSeries]) -> Iterator[str]:
    """The header, then the observations of each series. Gaps stay gaps."""
    yield "time,series,cloud_percent\n"
    for one in series:
        printable = "".join(c if c.isprintable() else repr(c)[1:-1] for c in one.name)
        name = csv_text([printable], ()).rstrip("\n")
        times = np.datetime_as_string(one.times_s.astype("datetime64[s]")).tolist()
        rows = zip(times, one.cover_percent.tolist(), strict=True)
        yield "".join(f"{time}Z,{name},{cover:g}\n" for time, cover in rows)


def describe(one: CloudSeries) -> str:
    where = f" at {place_name(one.place)}" if one.place and place_name(one.place) != one.name else ""
    if not len(one.times_s):
        return f"{one.name}{where}: no values"
    words = (
        f"{one.name}{where}: {len(one.times_s):,} values from {format_time(one.times_s[0])} "
        f"to {format_time(one.times_s[-1])}, mean {one.cover_percent.mean():.0f}%"
    )
    starts_s, ends_s = one.gaps_s
    if len(starts_s):
        k = int(np.argmax(ends_s - starts_s))
        longest_h = (ends_s[k] - starts_s[k]) / HOUR_S
        words += f"; gaps: {len(starts_s)}, the longest {longest_h:g} h from {format_time(starts_s[k])}"
    return words
