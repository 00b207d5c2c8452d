"""Finished jobs on disk, a file each. They are a cache: one that cannot be read is computed again."""

import io
import pickle
import sys
import zlib
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...common.output import make_folder, write_file
from .imports import PACKAGE
from .job import Outcome

_HEADER = b"satqkd-job 1\n"

_DATA_BUILDERS = {
    "builtins": {"complex", "range", "slice"},
    "collections": {"Counter", "OrderedDict"},
    "datetime": {"date", "datetime", "timedelta", "timezone"},
    "numpy": {"dtype", "ndarray"},
    "numpy._core.multiarray": {"_reconstruct", "scalar"},
    "numpy._core.numeric": {"_frombuffer"},
}


class _DataUnpickler(pickle.Unpickler):
    """Builds records and arrays only, so that a results folder from a colleague cannot run code."""

    def find_class(self, module: str, name: str) -> Any:
        if name in _DATA_BUILDERS.get(module, ()):
            return super().find_class(module, name)
        if "." not in name and (module in sys.modules or module.partition(".")[0] == PACKAGE):
            found = super().find_class(module, name)
            if isinstance(found, type) and (is_dataclass(found) or issubclass(found, tuple | BaseModel)):
                return found
        raise pickle.UnpicklingError(f"{module}.{name} is not plain data")


class Store:
    def __init__(self, folder: Path) -> None:
        make_folder(folder)
        self._folder = folder

    def read(self, key: str) -> Outcome[Any] | None:
        try:
            content = (self._folder / f"{key}.job").read_bytes()
            outcome = _DataUnpickler(io.BytesIO(zlib.decompress(content.removeprefix(_HEADER)))).load()
        except Exception:  # Missing, cut short, or foreign.
            return None
        return outcome if isinstance(outcome, Outcome) else None

    def write(self, key: str, pickled_outcome: bytes) -> None:
        write_file(self._folder / f"{key}.job", _HEADER + zlib.compress(pickled_outcome, 1))
