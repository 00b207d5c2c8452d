"""The build, however its work is cut, against one that tests every second at once."""

from unittest import mock

import numpy as np

from satqkd.environment.build import build_instance
from satqkd.environment.geometry import tracks, visibility
from satqkd.environment.geometry.windows import list_windows
from satqkd.formulation.digest import Digest


def random_stations(seed, count=40):
    """All over the world, and every third with a skyline."""
    rng = np.random.default_rng(seed)
    return [
        {"name": f"S{n}", "latitude_deg": rng.uniform(-80, 80), "longitude_deg": rng.uniform(-180, 180)}
        | {"min_elevation_deg": rng.uniform(0, 30)}
        | ({} if n % 3 else {"azimuth_mask_deg": [(a, rng.uniform(0, 40)) for a in (0, 120, 240)]})
        for n in range(count)
    ]


def every_block(orbit, stations, rules, blocks_s, *_):
    return np.ones((len(stations.up), len(blocks_s)), bool)


def assert_shortcuts_change_nothing(case):
    def built():
        spans = sorted((w.station, w.satellite, w.start_s, w.end_s) for w in list_windows(case))
        return spans, build_instance(case)

    with mock.patch.multiple(visibility, _may_be_usable=every_block, _BATCH=10**9):
        all_spans, whole = built()
    assert whole.windows
    for batch, piece_s in ((visibility._BATCH, tracks._LONGEST_PIECE_S), (301, 3_000)):
        with (
            mock.patch.object(visibility, "_BATCH", batch),
            mock.patch.object(tracks, "_LONGEST_PIECE_S", piece_s),
        ):
            spans, instance = built()
        assert spans == all_spans
        assert Digest.of(instance).matches(Digest.of(whole))
