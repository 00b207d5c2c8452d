"""Result folders: new output never stands beside that of an earlier run."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ..common.errors import InputError
from ..formulation.files.schedule_file import read_schedule
from ..formulation.schedule import Schedule
from .calendars import PRODUCT

_HEAD_BYTES = 16_384
_SIGNATURES = {
    "result.json": r'\{\s*"format": "satqkd-result"',
    "report.html": r'(?s)<!DOCTYPE html>.*<p class="brand">satqkd</p>',
    "schedule.csv": r"station,start,end,keys\b",
    "policies.csv": r"policy,objective,share_of_foresight,service_level_index,",
    "spread.csv": r"quantity,p5,p50,p95\n",
    "finite_keys.csv": r"count,blocks,objective,keys\n",
    "transfers.csv": r"station,start,end,keys,asymptotic_keys,finite_keys\b",
    "pairs.csv": r"station_a,station_b,demand,keys,keys_per_demand,limited_by\b",
}
"""How each file starts if this package wrote it. One that starts otherwise is a user's."""
_TIMETABLE_SIGNATURES = {
    "pointing.csv": r"station,satellite,time,azimuth_deg,elevation_deg,range_km\n",
    "switches.csv": r"turning,name,from,to,start,end,angle_deg,too_slow\n",
    "timetable.html": r'(?s)\s*<!DOCTYPE html>.*<meta name="generator" content="satqkd ',
    "*.ics": rf"(?s)BEGIN:VCALENDAR.*?\nPRODID:{PRODUCT}",
}


def remove_earlier_output(
    folder: str | PathLike[str], *, keep: Collection[str] = (), scored: Schedule | None = None
) -> None:
    """Remove what a solve, a plan, a replay or a score wrote to `folder`, except the files named in `keep`.

    A score of the schedule `scored` removes only earlier scores, and none if the folder holds that schedule.
    """
    folder = Path(folder)
    paths = list(_earlier_output(folder))
    if scored is not None:
        if any(_holds(path, scored) for path in paths if path.name == "schedule.csv"):
            return
        paths = [path for path in paths if path.name not in ("result.json", "schedule.csv", "policies.csv")]
    else:
        remove_earlier_timetable(folder)
    for path in paths:
        if path not in {folder / name for name in keep}:
            _remove(path)
        if path.parent != folder:
            with suppress(OSError):  # It also holds a user's files.
                path.parent.rmdir()


def remove_earlier_timetable(folder: str | PathLike[str]) -> None:
    for pattern, signature in _TIMETABLE_SIGNATURES.items():
        for path in list(Path(folder).glob(pattern)):
            if _own_head(path, signature):
                _remove(path)


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except OSError as error:
        raise InputError(f"is from an earlier run, and cannot be removed: {error.strerror}", path) from None


def _earlier_output(folder: Path) -> Iterator[Path]:
    heads = {name: head for name in _SIGNATURES if (head := _own_head(folder / name))}
    # Users write schedules in the same format, so one is ours only beside the result or plan that it is of.
    is_plan = ",keys_basis\n" in heads.get("schedule.csv", "") or "<title>Plan for" in heads.get(
        "report.html", ""
    )
    if "result.json" not in heads and not is_plan:
        heads.pop("schedule.csv", None)
    policies = re.findall(r"(?m)^([a-z-]+),[-\d]", heads.get("policies.csv", ""))
    yield from filter(_own_head, (folder / policy / "schedule.csv" for policy in policies))
    yield from (folder / name for name in heads)


def _own_head(path: Path, signature: str = "") -> str:
    """The start of a file that this package wrote, and otherwise nothing."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_HEAD_BYTES).decode(errors="replace")
            return head if re.match(signature or _SIGNATURES[path.name], head) else ""
    return ""


def _holds(path: Path, schedule: Schedule) -> bool:
    try:
        found = read_schedule(path)
    except InputError:
        return False
    return [replace(t, keys=None) for t in found] == [replace(t, keys=None) for t in schedule]
