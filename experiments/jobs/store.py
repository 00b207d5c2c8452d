"""Finished jobs on disk, a file each. They are a cache: one that cannot be read is computed again."""

import io
import pickle
import sys
import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...common.output import make_folder, write_file
from ...formulation.digest import Digest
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
        self._earlier: dict[str, list[Digest]] = defaultdict(list)
        for path in folder.glob("*.job"):
            with suppress(ValueError):
                key = Digest.parse(path.stem)
                self._earlier[key.structure].append(key)

    def read(self, key: Digest) -> Outcome[Any] | None:
        """The result of this job, or of one whose instances differ only in their last places."""
        for own in (key, *filter(key.matches, self._earlier[key.structure])):
            with suppress(Exception):  # Missing, cut short, or foreign.
                content = (self._folder / f"{own}.job").read_bytes().removeprefix(_HEADER)
                outcome = _DataUnpickler(io.BytesIO(zlib.decompress(content))).load()
                if isinstance(outcome, Outcome):
                    return outcome
        return None

    def write(self, key: Digest, pickled_outcome: bytes) -> None:
        write_file(self._folder / f"{key}.job", _HEADER + zlib.compress(pickled_outcome, 1))
