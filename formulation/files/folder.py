"""The one writer of result folders. It replaces and removes only satqkd's own files, and never an input."""

import hashlib
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import KW_ONLY, dataclass
from os import PathLike
from pathlib import Path

from ...common.errors import InputError
from ...common.output import (
    Content,
    as_bytes,
    create_folder,
    identity,
    locked,
    protect_inputs,
    replacing,
    try_folder,
    uninterrupted,
)
from ..schedule import Schedule
from .own_files import LIST, NOT_OWN, STARTS, Entry, list_text, own_files, page_name
from .schedule_file import read_schedule


@dataclass(frozen=True)
class Output:
    """A command's place in a folder.

    Its files replace its earlier ones, and those of any command that read them. It may join another
    command's results only if it reads them, or was given the same schedule.
    """

    folder: str | PathLike[str]
    command: str
    inputs: Sequence[Path] = ()
    report: bool = True
    _: KW_ONLY
    schedule: Schedule | None = None
    """The schedule that the command was given to score or to carry out."""
    warm_start: Path | None = None
    """If this is the folder's own schedule.csv, the command takes the place of the one that wrote it."""
    earlier: Collection[str] = ()
    """Names of files that the command knows for its own, though they are on no list."""

    def check(self, *patterns: str) -> None:
        """Refuse now what `write` would refuse after the work. `patterns` add to the fixed names."""
        folder = Path(self.folder)
        try_folder(folder)
        names = [name for name in STARTS.get(self.command, ()) if "*" not in name]
        names += [path.relative_to(folder).as_posix() for own in patterns for path in folder.glob(own)]
        with locked(folder):
            self._settle(names, self.report)

    def write(
        self,
        files: Mapping[str, Content],
        page: Callable[[], object] | None = None,
        keep: Collection[str] = (),
    ) -> str:
        """Returns the page's name. Earlier files stay if they are in `keep`, or if a write fails."""
        create_folder(Path(self.folder))
        if page is None or not self.report:
            return self._commit(files, None, keep)
        with locked(Path(self.folder)):
            _, old, _ = self._settle(files, True)
        if not old:  # With nothing to lose, the files need not wait for the page, which can be slow.
            self._commit(files, None, keep)
            return self._commit({}, str(page()), files)
        text = None
        try:
            text = str(page())
        finally:  # Ctrl-C here costs only the page.
            name = self._commit(files, text, keep)
        return name

    @property
    def _renews_schedule(self) -> bool:
        return bool(
            self.warm_start and identity(self.warm_start) == identity(Path(self.folder, "schedule.csv"))
        )

    @property
    def _read(self) -> Sequence[Path]:
        return (
            self.inputs
            if self.warm_start is None or self._renews_schedule
            else (*self.inputs, self.warm_start)
        )

    def _commit(self, files: Mapping[str, Content], page: str | None, keep: Collection[str]) -> str:
        folder = Path(self.folder)
        with locked(folder), uninterrupted(), ExitStack() as renames:
            entries, old, name_of_page = self._settle(files, page is not None, keep)
            files = {**files, **({} if page is None else {name_of_page: page})}
            entries[self.command].names += [name for name in files if name not in entries[self.command].names]
            # The renames happen on leaving: first the list's, and last that of the first file. So even
            # after a crash, a result.json stands only beside its own schedule.
            for name, content in {**files, LIST: list_text(entries)}.items():
                renames.enter_context(replacing(folder / name)).write_bytes(as_bytes(content))
            for name in old:
                _remove(folder, name)
        return name_of_page

    def _settle(
        self, names: Collection[str], page: bool, keep: Collection[str] = ()
    ) -> tuple[dict[str, Entry], list[str], str]:
        """The entries that stay, this command's included; the files that go; and the name for the page."""
        folder, entries = Path(self.folder), own_files(Path(self.folder))
        if self.earlier:
            entries.setdefault(self.command, Entry()).names += self.earlier
        own, gone = self._place_among(entries)
        old = list(dict.fromkeys(name for c in entries if c in gone for name in entries[c].names))
        own.names = [name for name in old if name in keep]
        old = [name for name in old if name not in keep]
        entries = {command: entry for command, entry in entries.items() if command not in gone}
        owners = {name: command for command, entry in entries.items() for name in entry.names}
        name_of_page = (
            f"{self.command}.html" if page_name(self.command) in owners else page_name(self.command)
        )
        paths = [folder / name for name in (*names, *[name_of_page] * page)]
        protect_inputs([*paths, *(folder / name for name in old)], self._read)
        replaceable = {identity(folder / name) for name in (*old, *own.names)}
        for path, name in zip(paths, (*names, name_of_page), strict=False):
            if Path(name).anchor or ".." in Path(name).parts or not name.isprintable():
                raise InputError(f"{name!r} cannot be the name of a file in this folder", folder)
            if name in owners:
                raise self._occupied(owners[name])
            blocking = (folder / up for up in Path(name).parents if not (folder / up).is_dir())
            for other in filter(os.path.lexists, (*blocking, path)):
                if other.is_symlink() or identity(other) not in replaceable:
                    raise InputError(NOT_OWN, other)
        return entries | {self.command: own}, old, name_of_page

    def _place_among(self, entries: Mapping[str, Entry]) -> tuple[Entry, set[str]]:
        """This command's entry, and the commands whose files it outdates."""
        folder, gone = Path(self.folder), {self.command}
        digest = "" if self.schedule is None else _digest(self.schedule)
        if self._renews_schedule:
            gone |= {command for command, entry in entries.items() if "schedule.csv" in entry.names}
        is_rerun = any(not entries[command].source for command in gone & entries.keys())
        _add_readers(entries, gone)
        read, source = set(map(identity, self._read)) - {None}, ""
        for command, entry in entries.items():
            schedules = (n for n in entry.names if digest and n.endswith("schedule.csv") and n.count("/") < 2)
            if command not in gone and (
                any(identity(folder / name) in read for name in entry.names)
                or any(_holds(folder / name, digest) for name in schedules)
            ):
                source = command
        others = {command: entry for command, entry in entries.items() if command not in gone}
        if source or is_rerun:
            gone |= {c for c, entry in others.items() if digest and entry.schedule_digest not in ("", digest)}
            _add_readers(entries, gone)
        elif others and not (digest and all(entry.schedule_digest == digest for entry in others.values())):
            raise self._occupied(next(iter(others)))
        return Entry(source, digest), gone

    def _occupied(self, by: str) -> InputError:
        cause = f"holds results of `{by}` that those of `{self.command}` would not match"
        return InputError(f"{cause}; choose another folder, or remove them", self.folder)


def _add_readers(entries: Mapping[str, Entry], commands: set[str]) -> None:
    while readers := {command for command, entry in entries.items() if entry.source in commands} - commands:
        commands |= readers


def _digest(schedule: Schedule) -> str:
    transfers = sorted((int(t.start_s), int(t.end_s), t.station) for t in schedule)
    return hashlib.sha256(ascii(transfers).encode()).hexdigest()[:16]


def _holds(path: Path, digest: str) -> bool:
    try:
        return _digest(read_schedule(path)) == digest
    except InputError:
        return False


def _remove(folder: Path, name: str) -> None:
    try:
        (folder / name).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"is from an earlier run, and cannot be removed: {error.strerror}", folder / name
        ) from None
    with suppress(OSError):  # The sub-folder holds other files too.
        for parent in Path(name).parents[:-1]:
            (folder / parent).rmdir()
