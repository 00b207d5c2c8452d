"""Pickling a job. Code that a worker could not import, such as a plug-in file's, goes by value."""

import io
import pickle
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

import cloudpickle

from ...common.errors import InputError

_CachedFunction = type(cache(len))


def is_importable(code: Any) -> bool:
    has_file = getattr(sys.modules.get(code.__module__), "__spec__", None) is not None
    return has_file and code.__module__ != "__main__" and "<" not in code.__qualname__


def pickled(value: object, set_aside: Callable[[object], int | None] | None = None) -> bytes:
    """A part for which `set_aside` gives a number is left out."""
    data = io.BytesIO()

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        if set_aside is not None:
            persistent_id = staticmethod(set_aside)

        def reducer_override(self, part: Any) -> object:
            if isinstance(part, _CachedFunction) and not is_importable(part):
                return _cached, (part.__wrapped__, part.cache_parameters())
            return super().reducer_override(part)

    try:
        Pickler(data).dump(value)
    except (pickle.PicklingError, TypeError) as error:
        cause = f"the plug-in cannot be sent to a worker: {error}; make that object inside a function"
        raise InputError(cause) from error
    return data.getvalue()


def _cached(function: Callable[..., object], parameters: dict[str, Any]) -> object:
    return lru_cache(**parameters)(function)
