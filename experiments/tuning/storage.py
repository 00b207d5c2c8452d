"""Where an Optuna study is stored, and which process is working on each of its trials."""

import json
import os
import socket
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import optuna
import psutil
from optuna.exceptions import StorageInternalError
from optuna.storages import BaseStorage, InMemoryStorage, JournalStorage, RDBStorage
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial
from sqlalchemy.exc import SQLAlchemyError

from ...common.errors import InputError, InputWarning
from ...formulation.digest import Digest
from ..jobs.keys import fingerprint, source_digest
from .cases import Case, exact_digest
from .scores import Task

FORMAT = "satqkd-study"
VERSION = 3
"""Version 1 has one round of trials, on instances cut from the inputs. Up to 2, their digests are exact."""
JOURNAL = "study.journal"

_LOCK_GRACE_S = 10
_UNCLAIMED_GRACE_S = 10
_SQLITE_WAIT_S = 60.0
"""For another writer's lock. The driver's own 5 s is less than a backup or a busy disk can take."""


class _Journal(JournalFileBackend):
    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        try:
            super().append_logs(logs)
        except OSError as error:
            cause = f"cannot be written: {error.strerror or error}; run again to resume"
            raise InputError(cause, self._file_path) from None


def open_storage(given: str | BaseStorage | None, folder: Path | None) -> BaseStorage:
    if given is not None:
        return _database(given) if isinstance(given, str) else given
    if folder is None:
        return InMemoryStorage()
    path = folder / JOURNAL
    lock = JournalFileOpenLock(str(path), _LOCK_GRACE_S)
    try:
        backend = _Journal(str(path), lock)
        lock.acquire()
        try:  # A full disk or a power cut leaves half a line, and the next one would be glued to it.
            os.truncate(path, path.read_bytes().rfind(b"\n") + 1)
        finally:
            lock.release()
        return JournalStorage(backend)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"cannot be used as a study's journal: {error}", path) from None


def _database(url: str, attempts: int = 4) -> BaseStorage:
    try:
        waiting = {"connect_args": {"timeout": _SQLITE_WAIT_S}} if url.startswith("sqlite") else None
        return RDBStorage(url, waiting)
    except Exception as error:  # Each driver has errors of its own.
        # Workers that start together race to create the tables. A lock has been waited for already.
        if attempts > 1 and "://" in url and "is locked" not in str(error.__cause__ or error):
            time.sleep(0.3)
            return _database(url, attempts - 1)
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(
            f"cannot open a database like sqlite:///study.db: {cause}", place="--storage"
        ) from None


@contextmanager
def database_faults() -> Iterator[None]:
    """Turn the errors of a database that stays locked, or goes away, into a message."""
    try:
        yield
    except (StorageInternalError, SQLAlchemyError) as error:
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise InputError(f"the database failed: {cause}; run again to resume", place="--storage") from None


def stored_version(storage: BaseStorage, name: str) -> int | None:
    """Of the study's format, if there is such a study."""
    try:
        record = storage.get_study_user_attrs(storage.get_study_id_from_name(name)).get(FORMAT, {})
    except KeyError:
        return None
    version: int | None = record.get("version")
    return version


def open_study(
    storage: BaseStorage,
    name: str,
    task: Task,
    settings: Mapping[str, Any],
    cases: Mapping[str, Sequence[Case]],
    keep_trials: bool,
) -> optuna.Study:
    """Start the study, or resume it if its settings and its cases are these.

    Trials of other code stay as they are, and a study begins beside them, unless `keep_trials` says to
    resume them all the same.
    """
    objective = [case.instance.objective for own in cases.values() for case in own][:1]
    code = fingerprint((source_digest("formulation", "solvers"), task.solver, objective))
    digests = {use: Digest.joined(Digest.of(case.instance) for case in own) for use, own in cases.items()}
    now = json.loads(
        json.dumps({**settings, **{use: str(digests[use]) if cases[use] else None for use in cases}})
    )
    study = optuna.create_study(
        storage=storage, study_name=name, directions=["minimize"] * task.objectives, load_if_exists=True
    )
    # Trials first: whoever made one had stored the settings by then.
    if not study.get_trials(deepcopy=False) and FORMAT not in study.user_attrs:
        study.set_user_attr(FORMAT, {"format": FORMAT, "version": VERSION, "code": code, "settings": now})
    stored = study.user_attrs.get(FORMAT, {})
    if stored.get("version") not in range(1, VERSION + 1):
        raise InputError(
            f"the study {name!r} was not made by this or an earlier satqkd tune; use another --study"
        )
    if stored["code"] != code and not keep_trials:
        message = (
            f"the objective or the solver's code has changed since the study {name!r} began, so its trials "
            f"are not used. This run is the study '{name}-{code[:8]}'; --keep-trials resumes the earlier one"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
        return open_study(storage, f"{name}-{code[:8]}", task, settings, cases, keep_trials)
    was, unmatched = dict(stored["settings"]), []
    for use in filter(lambda use: was.get(use) and cases[use], cases):
        if stored["version"] < 3 and was[use] != exact_digest(cases[use]):
            unmatched.append(use)
        if stored["version"] < 3 or digests[use].matches(Digest.parse(was[use])):
            was[use] = now[use]
    if stored["code"] != code:
        was, now = (_users_own(side, task) for side in (was, now))
    if differences := _differences(was, now):
        raise InputError(
            f"the study {name!r} was started with other settings: {'; '.join(differences)}. "
            "Restore them, or start anew with another --out or --study"
        )
    if unmatched:
        message = (
            f"the {' and '.join(unmatched)} cannot be matched to those of the study {name!r}, as the release "
            "that began it could not tell another processor from other input. Its trials are kept, which is "
            "sound only if the input and options are those that it began with"
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    return study


def _users_own(settings: Mapping[str, Any], task: Task) -> dict[str, Any]:
    """Without what comes with the solver's code: its ranges and defaults, and parameters that it lost."""
    own_defaults = {name: field.default for name, field in task.solver.params.model_fields.items()}
    fixed = {key: v for key, v in settings["the fixed"].items() if own_defaults.get(key, v) != v}
    return {**settings, "the fixed": fixed, "the default of": None, "the range of": None}


def _differences(was: Any, now: Any, name: str = "") -> list[str]:
    if isinstance(was, dict) and isinstance(now, dict):
        if was.get("solver") != now.get("solver"):  # All its parameters then differ too.
            return _differences(was.get("solver"), now.get("solver"), "solver")
        keys = dict.fromkeys([*now, *was])
        return [d for key in keys for d in _differences(was.get(key), now.get(key), f"{name} {key}".strip())]
    if was == now:
        return []
    if name.endswith("instances"):
        return [f"the {name} differ"]
    return [f"{name} was {'not set' if was is None else was}, and is now {'not set' if now is None else now}"]


class TrialOwners:
    """Which process runs each trial. A journal has no heartbeat, so a killed one's trials stay running."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._host = socket.gethostname()
        self._last_change: dict[int, tuple[object, float]] = {}

    def claim(self, trial: optuna.Trial) -> None:
        trial.set_user_attr("worker", [self._host, os.getpid()])

    def release(self, trial: optuna.Trial) -> None:
        with suppress(optuna.exceptions.UpdateFinishedTrialError):
            trial.set_user_attr("worker", None)

    def abandoned(self, trial: FrozenTrial) -> bool:
        """For a running trial that the caller is not working on."""
        seen, since_s = self._last_change.get(trial.number, (None, 0.0))
        if seen != trial.user_attrs:
            since_s = time.monotonic()
            self._last_change[trial.number] = (dict(trial.user_attrs), since_s)
        still_s = time.monotonic() - since_s
        if "worker" not in trial.user_attrs:
            return still_s > _UNCLAIMED_GRACE_S
        if trial.user_attrs["worker"] is None:
            return True
        host, pid = trial.user_attrs["worker"]
        gone = host == self._host and (pid == os.getpid() or not psutil.pid_exists(pid))
        return gone or still_s > self._patience_s
