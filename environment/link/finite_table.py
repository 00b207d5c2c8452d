"""Windows with the finite key of every transfer that fits in them, each transfer being one block."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.instance_fields import Window
from ..offers import Slots, slot_runs
from .finite_key import DecoyProtocol

_BATCH_BLOCKS = 50_000  # Enough to spread numpy's cost per call, and few enough to stay in the cache.
# Scoring adds the same counts in another order. This share of the clicks, taken off in bits, is far more
# than that rounding, so a table never promises more than the score.
_ROUNDING = 1e-11

_Blocks = tuple[Floats, Ints, Floats]
"""A window's table, flattened; some of its entries; and the counts of a candidate block for each."""


def finite_windows(
    station: str, satellite: str | None, slots: Slots, slot_s: int, protocol: DecoyProtocol, pad: bool
) -> Iterator[Window]:
    """Those in which some transfer yields a key. With `pad`, overcast slots at their ends stay in them."""
    tables: list[tuple[int, Floats]] = []
    batch: list[_Blocks] = []
    size = 0
    for first, counts in _window_counts(slots, slot_s, pad):
        table = np.zeros((counts.shape[1],) * 2)
        tables.append((first, table))
        for entries, blocks in _candidate_blocks(counts):
            batch.append((table.ravel(), entries, blocks))
            if (size := size + len(entries)) >= _BATCH_BLOCKS:
                _fill(batch, protocol)
                batch, size = [], 0
    _fill(batch, protocol)
    for first, table in tables:
        if table.any():
            keys = slots.keys[first : first + len(table)]
            yield Window(station, int(slots.starts_s[first]), keys, table, satellite)


def _window_counts(slots: Slots, slot_s: int, pad: bool) -> Iterator[tuple[int, Floats]]:
    """Each window's first slot, and its counts as bands × slots × 2 × 3. A band includes those below it."""
    borders = slot_runs(slots.starts_s, slot_s)
    part_slots = np.searchsorted(slots.starts_s, slots.part_starts_s)
    part_borders = np.searchsorted(part_slots, borders)
    for (first, end), (a, b) in zip(pairwise(borders.tolist()), pairwise(part_borders.tolist()), strict=True):
        lit = a + np.flatnonzero(slots.part_counts[a:b].any(axis=(1, 2)))
        if not len(lit):
            continue
        if not pad:
            first, end = int(part_slots[lit[0]]), int(part_slots[lit[-1]]) + 1
        bands, band = np.unique(slots.part_bands[lit], return_inverse=True)
        counts = np.zeros((len(bands), end - first, 2, 3))
        np.add.at(counts, (band, part_slots[lit] - first), slots.part_counts[lit])
        yield first, np.cumsum(counts, axis=0)


def _candidate_blocks(counts: Floats) -> Iterator[tuple[Ints, Floats]]:
    """For each band: the transfers that have a second in it, and their counts up to that band."""
    length = counts.shape[1]
    starts, ends = _transfers(length)
    before = np.concatenate([np.zeros_like(counts[:, :1]), np.cumsum(counts, axis=1)], axis=1)
    in_band = np.diff(counts[:, :, 0].sum(axis=2), axis=0, prepend=0) > 0
    for totals, present in zip(before, np.pad(np.cumsum(in_band, axis=1), ((0, 0), (1, 0))), strict=True):
        wanted = np.flatnonzero(present[ends] > present[starts])
        for at in range(0, len(wanted), _BATCH_BLOCKS):
            start, end = starts[wanted[at : at + _BATCH_BLOCKS]], ends[wanted[at : at + _BATCH_BLOCKS]]
            yield start * length + (end - start - 1), totals[end] - totals[start]


@lru_cache(maxsize=64)
def _transfers(slots: int) -> tuple[Ints, Ints]:
    starts, ends = np.triu_indices(slots + 1, 1)
    return starts, ends


def _fill(batch: list[_Blocks], protocol: DecoyProtocol) -> None:
    if not batch:
        return
    counts = np.concatenate([blocks for _, _, blocks in batch])
    bits = protocol.secret_bits(counts[:, 0], counts[:, 1]) - _ROUNDING * counts[:, 0].sum(axis=1)
    cuts = np.cumsum([len(entries) for _, entries, _ in batch])[:-1]
    for (table, entries, _), keys in zip(batch, np.split(bits / protocol.link.key_bits, cuts), strict=True):
        table[entries] = np.maximum(table[entries], keys)
