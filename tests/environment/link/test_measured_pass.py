"""The model beside Micius's pass over Xinglong on 19 December 2016, as docs/model.md quotes it."""

import csv

import numpy as np
import pytest

from satqkd.common.times import parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.geometry.tracks import build_geometry
from satqkd.environment.inputs import load_scenario
from satqkd.environment.link.downlinks import Downlinks

START_S, END_S = parse_time("2016-12-19T16:49:58"), parse_time("2016-12-19T16:54:30")
MEASURED_S, MEASURED_SIFTED_BITS, MEASURED_KEY_BITS = 273, 1_671_072, 300_939


@pytest.fixture
def micius(shared):
    return load_scenario(shared / "data/flight/micius.toml").between(START_S - 300, END_S + 300)


def sifted_per_s(scenario, elevation_deg, range_km):
    protocol = Downlinks(scenario).protocol()
    clicks, _ = protocol.counts(protocol.link.loss_db(elevation_deg, range_km), np.ones(len(range_km)))
    return clicks[:, 0] / 2  # Half the signal's clicks have matching bases.


def test_the_length_and_the_counts_of_the_pass(micius):
    (window,) = build_geometry(micius).windows
    near = window.range_km <= 1200
    sifted = sifted_per_s(micius, window.elevation_deg[near], window.range_km[near])
    assert near.sum() == pytest.approx(MEASURED_S, abs=1)
    assert (sifted.max(), sifted.min()) == pytest.approx((14_200, 2_200), abs=50)
    assert sifted.sum() / MEASURED_SIFTED_BITS == pytest.approx(1.29, abs=0.01)


def test_the_finite_key_is_near_the_measured_one_and_the_asymptotic_key_is_not(micius):
    (window,) = build_instance(micius.with_values({"key_model": "finite"})).windows
    first, slots = START_S - window.start_s, END_S - START_S
    assert window.transfer_keys[first, slots - 1] / MEASURED_KEY_BITS == pytest.approx(1.03, abs=0.01)
    assert window.keys[first : first + slots].sum() / MEASURED_KEY_BITS == pytest.approx(4.14, abs=0.02)


def test_peak_rates_over_the_published_passes(micius, shared):
    passes = list(csv.DictReader((shared / "data/flight/micius_passes.csv").read_text().splitlines()))
    columns = ("max_elevation_deg", "shortest_distance_km", "peak_sifted_khz")
    elevation_deg, range_km, peak_khz = np.array([[row[c] for row in passes] for c in columns], float)
    excess_db = 10 * np.log10(sifted_per_s(micius, elevation_deg, range_km) / (1000 * peak_khz))
    assert (np.median(excess_db), excess_db.std(ddof=1)) == pytest.approx((1.1, 2.4), abs=0.1)
