"""Names for the array types that cross module borders."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def ranges(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """All of `range(first[i], end[i])` for each i in turn, and the i of each entry."""
    lengths = end - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return np.arange(len(owner)) + (end - np.cumsum(lengths))[owner], owner


def read_only(values: ArrayLike) -> Floats:
    """A copy that nobody can change under the evaluator."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array
