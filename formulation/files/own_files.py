"""Which files of a folder satqkd wrote: those on its list, and those that show it by their content."""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ...common.binary import read_bytes
from ...common.errors import InputError

LIST = "satqkd-files.txt"
NOT_OWN = "is in the way, and satqkd did not write it; move it, or write elsewhere"

_LIST_HEADER = "# satqkd wrote these files, and may replace or remove them. Version 1."
_HEAD_BYTES = 16_384
_RESULT = r'\{\s*"format": "satqkd-result"'
_SCHEDULE = r"station,start,end,keys(,satellite)?\n"
_CERTIFICATE = r"(?s)PK\x03\x04.{,26}version\.npy"
_SOLVES = "start,end,status,objective,base,bound,gap,root_gap,seconds"
_PUBLISHED = "published_keys,service_level_keys,mean_weekly_keys\n"
_LATEX = r"(%.*\n)*(\\begingroup.*\n)?\\begin\{(tabular|longtable)\}.*\n\\hline\n"
_ACCOUNTS = "store,asked_keys_per_day,"
_YEARS = "(value,)?weather,keys_per_day,keys_per_day_bound\n"
_SWEEP = {
    "sweep.csv": "value,mean_weekly_index,service_level_index,mean_gap,worst_gap,mean_root_gap,",
    "stations.csv": "value,station,weight,mean_weekly_keys,service_level_keys",
    "solves.csv": f"value,{_SOLVES}",
}
STARTS = {
    "generate": {
        "family.csv": "file,start,end,stations,satellites,windows,slots\n",
        "*.json.gz": r'\{"format":"satqkd-instance"',
    },
    "tune": {
        "trials.csv": "trial,(round,)?state,value,instances,shortfall,",
        "best.toml": r'# Trial \d+\. .*\n(#.*\n)*solver = "',
        "holdout.csv": "instance,seed,parameters,shortfall,",
        "front/trial-*.toml": "# Shortfall .* on the training set",
    },
    "compare": {
        "runs.csv": "instance,entrant,solver,seed,status,objective,bound,gap,",
        "summary.csv": "instance,entrant,runs,failed,objective,",
        "ranking.csv": r"entrant,instances,wins,mean_shortfall_from_best,|\n\Z",
        "sooner.csv": "instance,seed,entrant,rival,rival_gap,reached_s,",
        "summary.md": r"\| Instance \| Solver \| .*\n\| --- \| --- \| --: ",
        "ranking.md": r"\| Solver \| Wins \| Mean shortfall \| ",
        "summary.tex": _LATEX + "Instance & Solver & ",
        "ranking.tex": _LATEX + "Solver & Wins & ",
        "runs/*/*/seed-*/result.json": _RESULT,
        "runs/*/*/seed-*/schedule.csv": _SCHEDULE,
        "runs/*/*/seed-*/certificate.npz": _CERTIFICATE,
        "runs/*/*/seed-*/error.txt": r"Traceback \(most recent call last\):\n",
    },
    "paper": {
        "table2.csv": f"raan_deg,{_PUBLISHED}",
        "table3.csv": f"station,{_PUBLISHED}",
        "table4.csv": f"london_weight,{_PUBLISHED}",
        **_SWEEP,
    },
    "sweep": {
        **_SWEEP,
        "increments.csv": "value,compared_with,satellites_added,station_added,at_least,",
        "years.csv": _YEARS,
    },
    "site": {
        "choices.csv": "kind,sites,cost,objective,bound,",
        "sites.csv": "station,store,built,cost,keys,",
        "result.json": _RESULT,
        "schedule.csv": _SCHEDULE,
        "accounts.csv": _ACCOUNTS,
        "years.csv": _YEARS,
    },
    "solve": {
        "result.json": _RESULT,
        "schedule.csv": _SCHEDULE,
        "certificate.npz": _CERTIFICATE,
        "accounts.csv": _ACCOUNTS,
    },
    "plan": {"schedule.csv": r"station,start,end,keys,(satellite,)?keys_basis\n"},
    "replay": {
        "policies.csv": "policy,objective,share_of_foresight,service_level_index,",
        "*/schedule.csv": _SCHEDULE,
    },
    "study": {
        "study.json": r'\{\s*"format": "satqkd-study"',
        "service_level.csv": "service_level,index,",
        "weekly.csv": "week_end,weeks_elapsed,traffic_index,sustainable_index,binds,binding_station,",
        "solves.csv": f"kind,{_SOLVES}",
        "schedule.csv": _SCHEDULE,
        "accounts.csv": _ACCOUNTS,
        "years.csv": _YEARS,
    },
    "timetable": {
        "pointing.csv": "station,satellite,time,azimuth_deg,elevation_deg,range_km\n",
        "switches.csv": "turning,name,from,to,start,end,angle_deg,too_slow\n",
        "*.ics": r"BEGIN:VCALENDAR\n(.*\n)?PRODID:-//satqkd//timetable//EN",
    },
    "ledger": {
        "stock.csv": "store,stock,days_of_cover,as_of,",
        "lots.csv": "store,made,keys,age_days,as_of\n",
        "contacts.csv": "station,contacts,failed,delivered_keys,",
    },
    "spread": {"spread.csv": "quantity,p5,p50,p95\n"},
    "finite-keys": {
        "finite_keys.csv": "count,blocks,objective,keys\n",
        "transfers.csv": "station,start,end,keys,asymptotic_keys,finite_keys",
    },
    "pairs": {"pairs.csv": "station_a,station_b,demand,keys,keys_per_demand,limited_by"},
}
"""How each command's files start. The rest count only beside the first: users write schedules too."""
_OF_A_SCHEDULE = ("site", "solve", "plan", "replay", "study", "timetable", "spread", "finite-keys", "pairs")
"""Where several of these are on no list, the later ones are taken to describe the first."""
_WITH_A_ROW_FOR_EACH = ("generate", "replay")
"""Their first file names each of the others."""
_TITLES = {
    "tune": "Tuning ",
    "compare": "Comparison of solvers",
    "paper": "The paper&#39;s study",
    "sweep": "Sweep of ",
    "site": "Sites",
    "solve": "Schedule",
    "plan": "Plan for ",
    "replay": "Replay of ",
    "study": "Study",
    "timetable": "Timetable for ",
    "ledger": "Ledger of ",
    "spread": "Spread over weather ",
    "finite-keys": "Finite keys for ",
    "pairs": "Keys between pairs",
}
_MARKUP = r'(?s)\s*<!DOCTYPE html>(?=.*(<p class="brand">satqkd</p>|"generator" content="satqkd ))'


@dataclass
class Entry:
    """What one command left in a folder."""

    source: str = ""
    """The command whose results in this folder it read."""
    schedule_digest: str = ""
    """Of the schedule that it was given."""
    names: list[str] = field(default_factory=list)


def list_text(entries: Mapping[str, Entry]) -> str:
    rows = (
        (name, command, e.source, e.schedule_digest) for command, e in entries.items() for name in e.names
    )
    return "".join(f"{line}\n" for line in (_LIST_HEADER, *("\t".join(row).rstrip() for row in rows)))


def page_name(command: str) -> str:
    return "timetable.html" if command == "timetable" else "report.html"


def starts_with(path: Path, pattern: str) -> bool:
    return re.match(pattern, _text(path, _HEAD_BYTES)) is not None


def refuse_a_strangers(path: Path, start: str) -> None:
    """For a file that is on no list: it must be absent, or begin like `start`."""
    if os.path.lexists(path) and not starts_with(path, start):
        raise InputError(NOT_OWN, path)


def own_files(folder: Path) -> dict[str, Entry]:
    """By command, the earliest first."""
    entries = _read_list(folder)
    taken = {name for entry in entries.values() for name in entry.names}
    # Releases 0.1.0 and 0.2.0 kept no list, and `write_report` adds nothing to one.
    for command in STARTS:
        names = [name for name in _recognised(folder, command, command in entries) if name not in taken]
        if names:
            runs = (run for run in _OF_A_SCHEDULE if run in entries and command in _OF_A_SCHEDULE)
            entries.setdefault(command, Entry(next(runs, ""))).names += names
            taken.update(names)
    return entries


def _read_list(folder: Path) -> dict[str, Entry]:
    refuse_a_strangers(folder / LIST, re.escape(_LIST_HEADER))
    entries: dict[str, Entry] = {}
    for line in _text(folder / LIST).split("\n")[1:]:
        name, command, source, digest, *_ = f"{line}\t\t\t".split("\t")
        if command and _lies_in(folder, name):
            entries.setdefault(command, Entry(source, digest)).names.append(name)
    return entries


def _recognised(folder: Path, command: str, listed: bool) -> Iterator[str]:
    """Where the command's files are listed, one of another name, such as old.ics, is a user's copy."""
    starts, page = STARTS[command], page_name(command)
    if command in _TITLES and _is_own(folder, page, f"{_MARKUP}.*?<title>{_TITLES[command]}"):
        yield page
        if command == "plan" and not listed:  # In 0.1.0, only its report told a plan from a user's schedule.
            starts = {"schedule.csv": f"{starts['schedule.csv']}|{_SCHEDULE}"}
    (first, start), *others = starts.items()
    if not _is_own(folder, first, start):
        return
    yield first
    for pattern, start in others:
        names = [path.relative_to(folder).as_posix() for path in sorted(folder.glob(pattern))]
        if command in _WITH_A_ROW_FOR_EACH:
            rows = {line.partition(",")[0] for line in _text(folder / first).split("\n")}
            names = [name for name in names if name.partition("/")[0] in rows]
        if not (listed and "*" in pattern):
            yield from (name for name in names if _is_own(folder, name, start))


def _is_own(folder: Path, name: str, start: str) -> bool:
    return _lies_in(folder, name) and starts_with(folder / name, start)


def _lies_in(folder: Path, name: str) -> bool:
    """satqkd makes no links, and a list from elsewhere must not reach outside its folder."""
    path = Path(os.path.realpath(folder), name)
    return os.path.isfile(path) and not Path(name).anchor and os.path.realpath(path) == str(path)  # noqa: PTH113


def _text(path: Path, first: int | None = None) -> str:
    with suppress(InputError, OSError):
        if path.is_file():
            return read_bytes(path, first).decode(errors="replace").replace("\r\n", "\n")
    return ""
