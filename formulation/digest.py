"""Whether two instances are the same, although processors differ in the last places of their keys.

Rounding before hashing would not do: of a million keys, one always lies on a boundary. So only the
structure is hashed, and the numbers are kept as a few weighted sums, which are compared with a tolerance.
"""

import hashlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ..common.arrays import Floats
from .files.instance_file import instance_to_json
from .instance import Instance

# Stored digests rest on the first three of these, and on how the sums are made.
_SUMS = 3
_SMALL_KEYS = 1e-3
"""Below this a key may be what is left of a subtraction, so its error is absolute."""
_SMALL_NUMBER = 1e-15
_TOLERANCE = 1e-7

# An instance never changes, is large, and is an input of many jobs.
_known: WeakKeyDictionary[Instance, "Digest"] = WeakKeyDictionary()


class Digest(NamedTuple):
    structure: str
    sums: tuple[float, ...] = ()

    def __str__(self) -> str:
        """Fit for a file's name."""
        return "_".join([self.structure, *(f"{total:.9f}" for total in self.sums)])

    @classmethod
    def parse(cls, text: str) -> "Digest":
        structure, *sums = text.split("_")
        return cls(structure, tuple(map(float, sums)))

    @classmethod
    def of(cls, instance: Instance) -> "Digest":
        """Of all that its file would hold, but for the notes, and of a plug-in objective's name."""
        if instance not in _known:
            numbers: list[Floats] = []
            content = instance_to_json(instance) | {"notes": None}
            if not isinstance(instance.objective, str):
                content["plugin_objective"] = instance.objective.name
            structure = " ".join(_structure(content, "", numbers))
            levels, bits = np.concatenate(numbers), np.random.PCG64(0)  # numpy never changes its raw stream.
            # Weights of both signs, so that errors cancel, and so that a swap of two numbers shows.
            sums = (np.sum(levels * (bits.random_raw(len(levels)) / 2.0**63 - 1)) for _ in range(_SUMS))
            _known[instance] = cls(_hashed(structure), tuple(map(float, sums)))
        return _known[instance]

    @classmethod
    def joined(cls, digests: Iterable["Digest"]) -> "Digest":
        """Of several in their order, and no longer than one."""
        given = list(digests)
        rows = [np.multiply(own.sums, np.sqrt(k)) for k, own in enumerate(given, 1) if own.sums]
        structure = _hashed(" ".join(own.structure for own in given))
        return cls(structure, tuple(np.sum(rows, axis=0).tolist()) if rows else ())

    def matches(self, other: "Digest") -> bool:
        alike = (self.structure, len(self.sums)) == (other.structure, len(other.sums))
        return alike and np.allclose(self.sums, other.sums, rtol=0, atol=_TOLERANCE)


def _structure(value: object, name: str, numbers: list[Floats]) -> Iterator[str]:
    """Names, times and lengths. Other numbers go to `numbers` as logarithms, so that none swamps the rest."""
    if isinstance(value, dict):
        yield f"{{{len(value)}"
        for key in sorted(value):
            yield key
            yield from _structure(value[key], key, numbers)
    elif isinstance(value, list):
        yield f"[{len(value)}"
        if value and isinstance(value[0], float):
            numbers.append(np.arcsinh(np.divide(value, _SMALL_KEYS)))
        else:
            for item in value:
                yield from _structure(item, name, numbers)
    elif not isinstance(value, int | float):
        yield ascii(value)
    elif name.endswith("_s"):
        yield repr(float(value))
    else:
        numbers.append(np.arcsinh([value / _SMALL_NUMBER]))


def _hashed(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]
