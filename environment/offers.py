"""From the seconds of a track to slots, and from slots to an instance's windows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..common.times import format_time
from ..formulation.instance_fields import Window
from .geometry.tracks import SampledWindow, Track, run_starts
from .link.downlinks import Downlinks
from .scenario.scenario import Scenario
from .weather.base import Weather

OwnRate = Callable[[SampledWindow], ArrayLike]
"""A user's link model: bits per second under a clear sky, for each sample of a window."""


@dataclass(frozen=True, eq=False)
class Slots:
    """What one satellite offers one station, in time order."""

    starts_s: Ints
    keys: Floats
    part_starts_s: Ints
    """For finite keys. A part is the consecutive seconds of one slot that lie in one band of loss."""
    part_bands: Ints
    part_counts: Floats
    """Parts × (clicks, errors) × intensities."""

    @staticmethod
    def joined(pieces: Sequence["Slots"]) -> "Slots":
        return Slots(*(np.concatenate([getattr(piece, f.name) for piece in pieces]) for f in fields(Slots)))


@dataclass(frozen=True, eq=False)
class ClearSkySeconds:
    """What each second of a track would yield under a clear sky. `bands` and `counts` serve finite keys."""

    station: str
    satellite: str | None
    in_view_s: Ints
    """The starts and the ends of its windows."""
    times_s: Ints
    keys: Floats
    bands: Ints
    counts: Floats
    cloud_paths: Floats | float

    @classmethod
    def of(
        cls, scenario: Scenario, downlinks: Downlinks, whole: Track, rate: OwnRate | None = None
    ) -> "ClearSkySeconds":
        horizon, slot_s, ends = scenario.horizon, scenario.horizon.slot_s, (whole.station, whole.satellite)
        # Only slots that lie wholly inside the horizon can be scheduled.
        first_s, last_s = -(-horizon.start_s // slot_s) * slot_s, horizon.end_s // slot_s * slot_s
        track = whole.between(first_s, max(first_s, last_s))
        sight = track.elevation_deg.astype(np.float64), track.range_km.astype(np.float64)
        bits_per_s = downlinks.rate(*ends)(*sight) if rate is None else _own_rates(rate, track)
        keys = bits_per_s / scenario.link.key_bits
        bands, counts = np.zeros(0, np.int64), np.zeros((0, 2, 3))
        if scenario.key_model == "finite":
            protocol = downlinks.protocol(*ends)
            loss_db = protocol.link.loss_db(*sight)
            bands, counts = protocol.bands(loss_db), np.stack(protocol.counts(loss_db, np.ones(len(keys))), 1)
        in_view_s = np.array([whole.starts_s, whole.ends_s])
        return cls(*ends, in_view_s, track.times_s, keys, bands, counts, scenario.link.cloud_paths(sight[0]))

    def slots(self, weather: Weather, slot_s: int, keep_empty: bool) -> Slots:
        """Cloud blocks the beam for its share of each second."""
        times_s, keys, counts = self.times_s, self.keys, self.counts
        if len(times_s):
            clear_share = (100 - weather.cover_percent(self.station, times_s)) / 100
            if not clear_share.min() >= 0:  # A user's own `Weather` may give anything, NaN included.
                raise InputError(f"the cloud cover at {self.station} must be a number of at most 100")
            clear_share = clear_share**self.cloud_paths
            keys, counts = keys * clear_share, counts * clear_share[: len(counts), None, None]
        starts_s = times_s // slot_s * slot_s
        firsts = run_starts(starts_s, starts_s)
        keys = np.add.reduceat(keys, firsts)
        kept = (keys > 0) | keep_empty
        parts = np.union1d(firsts, run_starts(self.bands, self.bands)) if len(counts) else firsts[:0]
        part_counts = np.add.reduceat(counts, parts, axis=0)
        return Slots(starts_s[firsts[kept]], keys[kept], starts_s[parts], self.bands[parts], part_counts)


def _own_rates(rate: OwnRate, track: Track) -> Floats:
    rates = [np.zeros(0)]
    for window in track.windows:
        rates.append(own := np.asarray(rate(window), np.float64))
        if own.shape != window.range_km.shape or not (np.isfinite(own) & (own >= 0)).all():
            where = f"{window.station}'s window at {format_time(window.start_s)}"
            cause = (
                f"should give a number, 0 or more, for each of the {len(window.range_km)} samples of {where}"
            )
            raise InputError(cause, place="rate")
    return np.concatenate(rates)


def slot_runs(starts_s: Ints, slot_s: int) -> Ints:
    """The index of the first slot of each run of consecutive ones, followed by the number of slots."""
    return np.append(run_starts(starts_s, starts_s + slot_s), len(starts_s))


def slot_windows(
    station: str, starts_s: Ints, keys: Floats, slot_s: int, satellite: str | None = None
) -> Iterator[Window]:
    """A window for each run of consecutive slots that yields any key."""
    borders = slot_runs(starts_s, slot_s)
    for (first, end), most in zip(
        pairwise(borders.tolist()), np.maximum.reduceat(keys, borders[:-1]), strict=True
    ):
        if most > 0:
            yield Window(station, int(starts_s[first]), keys[first:end], satellite=satellite)
