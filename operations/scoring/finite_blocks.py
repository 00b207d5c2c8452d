"""The secret keys of a schedule's seconds, however they are grouped into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import in_file
from ...environment.link.downlinks import Downlinks
from ...environment.link.finite_key import DecoyProtocol
from ...environment.scenario.scenario import Scenario
from .schedule_seconds import ScheduleSeconds


@dataclass(frozen=True, eq=False)
class Detections:
    """What each second of a schedule would detect under a clear sky."""

    protocols: Sequence[DecoyProtocol]
    """Of each satellite."""
    satellite: Ints
    counts: Floats
    """Seconds × 6: the clicks, and then the errors, of each intensity."""
    band: Ints

    @classmethod
    def of(cls, scenario: Scenario, seconds: ScheduleSeconds) -> "Detections":
        with in_file(scenario.file):
            downlinks = Downlinks(scenario)
            protocols = [downlinks.protocol(satellite=satellite.name) for satellite in scenario.fleet]
        link = seconds.station * len(protocols) + seconds.satellite
        counts, band = np.zeros((len(link), 6)), np.zeros(len(link), np.int64)
        for own in np.split(np.arange(len(link)), np.flatnonzero(np.diff(link)) + 1) if len(link) else ():
            n, s = divmod(link[own[0]], len(protocols))
            protocol = downlinks.protocol(scenario.sites[n].name, scenario.fleet[s].name)
            loss_db = protocol.link.loss_db(seconds.elevation_deg[own], seconds.range_km[own])
            counts[own] = np.hstack(protocol.counts(loss_db, np.ones(len(own))))
            band[own] = protocol.bands(loss_db)
        return cls(protocols, seconds.satellite, counts, band)

    def keys(self, block: Ints, blocks: int, clear_share: Floats, *, asymptotic: bool = False) -> Floats:
        """The keys of each block, given each second's. Cloud discards its share of a second's pulses."""
        keys = np.zeros(blocks)
        for s, protocol in enumerate(self.protocols):  # Satellites share no raw key, so each distils its own.
            own, bits = self.satellite == s, np.zeros(blocks)
            owner, counts = _trimmed(block[own], self.band[own], self.counts[own] * clear_share[own, None])
            length = protocol.key_length(counts[:, :3], counts[:, 3:], asymptotic=asymptotic)
            np.maximum.at(bits, owner, length.secret_bits)
            keys += bits / protocol.link.key_bits
        return keys


def _trimmed(block: Ints, band: Ints, counts: Floats) -> tuple[Ints, Floats]:
    """The candidates for each block: for each band of loss, its seconds in that band or a lower one.

    Returns the block that each candidate belongs to, and its counts.
    """
    bands = int(band.max(initial=0)) + 1
    cuts, cut = np.unique(block * bands + band, return_inverse=True)
    owner = cuts // bands
    within = np.column_stack([np.bincount(cut, column, len(cuts)) for column in counts.T])
    parts = np.split(within, np.flatnonzero(np.diff(owner)) + 1)
    return owner, np.vstack([np.cumsum(own, axis=0, dtype=np.float64) for own in parts])
