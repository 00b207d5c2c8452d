"""Sizes and magnitudes beyond which input is refused. All lie far above real use.

Limits on the files themselves are in `common/binary.py` and `common/text.py`.
"""

MAX_STATIONS = 1_000
MAX_SATELLITES = 1_000
MAX_LIMITS = 1_000_000
MAX_CHECKPOINTS = 100_000
MAX_INDEX_ROWS = 5_000_000
"""Checkpoints × stations."""
MAX_SLOTS = 30_000_000
"""Summed over the stations."""
MAX_GRID_CELLS = 200_000_000
"""Distinct slots × stations: solvers hold a number for each."""
MAX_TABLE_ENTRIES = 20_000_000
"""Pairs of a start and an end within a window, where a transfer is no mere sum of slots."""
MAX_BRIDGED_SLOTS = 1_000_000
"""Empty slots in the pauses that are shorter than a switch."""

# Together these keep every sum, and its square, far inside the range of a float.
MAX_KEYS = 1e15
MIN_WEIGHT = 1e-12
MAX_WEIGHT = 1e12
