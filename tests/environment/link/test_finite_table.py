"""Instances with finite keys or a least length, and the search for the protocol's probabilities."""

import tomllib

import numpy as np
import pytest

from satqkd import Transfer, count_finite_keys, optimise_protocol
from satqkd.common.errors import InputError
from satqkd.common.times import parse_time
from satqkd.environment import build
from satqkd.environment.build import build_instance, build_instances
from satqkd.environment.inputs import load_instance, load_scenario
from satqkd.environment.link.decoy import Link
from satqkd.environment.link.finite_key import DecoyProtocol, FiniteKeySettings
from satqkd.environment.weather.source import load_weather
from support.orbits import LONDON, scenario

FINITE = {"key_model": "finite"}


@pytest.mark.parametrize("trim", [{}, {"finite_key.trim_blocks": True}], ids=["whole", "trimmed"])
def test_each_entry_is_what_scoring_gives_and_never_more(trim):
    values = {
        "weather.source": "synthetic",
        "stations": [LONDON | {"receiver_aperture_m": 1.0, "mean_cloud_percent": 30}],
        "satellites": [{"name": "A"}, {"name": "B", "latitude_argument_deg": 0, "signal_intensity": 0.7}],
    }
    case = scenario("2022-01-17", "2022-02-14", FINITE | values | trim)
    windows, rng = build_instance(case).windows, np.random.default_rng(1)
    for _ in range(3):
        starts = [int(rng.integers(len(w.keys) // 2)) for w in windows]
        lengths = [int(rng.integers(1, len(w.keys) - a + 1)) for w, a in zip(windows, starts, strict=True)]
        chosen = list(zip(windows, starts, lengths, strict=True))
        schedule = [
            Transfer("London", w.start_s + 15 * a, w.start_s + 15 * (a + n), satellite=w.satellite)
            for w, a, n in chosen
        ]
        entries = np.array([w.transfer_keys[a, n - 1] for w, a, n in chosen])
        scores = count_finite_keys(case, schedule).finite["transfer"].block_keys
        assert entries == pytest.approx(scores, rel=1e-8, abs=1e-5) and np.all(entries <= scores)
        assert 10 < np.count_nonzero(entries) < len(entries)


def test_the_table_agrees_with_an_independent_one(shared):
    span_s = parse_time("2022-03-01"), parse_time("2022-04-01")
    ours = build_instance(load_scenario(shared / "benchmark/v2/finite-year.toml").between(*span_s))
    theirs = load_instance(shared / "benchmark/v2/finite-year.json.gz").between(*span_s)
    for station in ours.station_names:
        best = [sum(w.transfer_keys.max() for w in i.windows if w.station == station) for i in (ours, theirs)]
        assert best[0] == pytest.approx(best[1], rel=0.005) and best[1] > 0


@pytest.mark.parametrize("settings", [{}, {"conventions": "satquma"}, {"correctness": 0.1}])
def test_the_quick_key_length_is_the_full_one(settings):
    rng = np.random.default_rng(0)
    protocol = DecoyProtocol(Link(error_correction_factor=1.05), FiniteKeySettings(**settings))
    counts = protocol.counts(rng.uniform(5, 35, 3000), 10 ** rng.uniform(-2, 4, 3000))
    assert np.array_equal(protocol.secret_bits(*counts), protocol.key_length(*counts).secret_bits)


def test_the_table_does_not_depend_on_how_the_work_is_cut(monkeypatch):
    case = load_scenario("uk-week-finite")
    weather = load_weather(case.weather, case.sites, case.horizon.start_s, case.horizon.end_s)
    (whole,) = build_instances(case, [weather])
    monkeypatch.setattr(
        "satqkd.environment.geometry.tracks._LONGEST_PIECE_S", 86_400
    )  # Cuts each midnight pass.
    monkeypatch.setattr("satqkd.environment.link.finite_table._BATCH_BLOCKS", 200)
    for cut, uncut in zip(build_instance(case).windows, whole.windows, strict=True):
        assert cut.transfer_keys == pytest.approx(uncut.transfer_keys)
    assert whole.rules == {"transfer_keys"} and "Keys: finite" in str(whole.notes)
    assert "Keys: asymptotic" in str(load_instance("uk-week").notes)


@pytest.mark.parametrize(
    ("end", "advice"), [("2022-02-01", "slot_s = 2,"), ("2023-01-01", "sample.*slot_s = 3,")]
)
def test_a_table_too_large_is_refused_with_a_slot_that_would_do(monkeypatch, end, advice):
    monkeypatch.setattr(build, "finite_windows", None)
    with pytest.raises(InputError, match=advice):
        build_instance(scenario("2022-01-01", end, FINITE | {"horizon.slot_s": 1}))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (FINITE | {"link.pulse_rate_hz": 1e5}, "no window is long and clear enough for a finite key"),
        ({"horizon.min_transfer_s": 600}, "every window that has keys is shorter than"),
    ],
)
def test_transfers_that_cannot_yield_are_explained(values, cause):
    assert f"any station: {cause}" in str(build_instance(scenario("2022-01-17", "2022-01-19", values)).notes)


def test_a_least_length_may_be_filled_with_slots_that_yield_nothing():
    case = scenario("2022-01-10T23:00", "2022-01-11T01:00", {"stations": [LONDON], "link.efficiency": 0.03})
    (plain,) = build_instance(case).windows
    instance = build_instance(
        case.with_values({"horizon.min_transfer_s": 70, "horizon.station_switch_s": 90})
    )
    (padded,) = instance.windows
    assert padded.keys[padded.keys > 0].tolist() == plain.keys.tolist() and len(padded.keys) > len(plain.keys)
    assert (instance.min_transfer_s, instance.station_switch_s) == (70, 90)


def test_the_optimised_protocol_beats_its_neighbours_in_the_table(cli, tmp_path):
    text = '[horizon]\nstart = 2022-01-10T23:00:00\nend = 2022-01-11T01:00:00\n[weather]\nsource = "clear"\n'
    station = '[[stations]]\nname = "A"\nlatitude_deg = 51.5\nlongitude_deg = 0\n'
    (tmp_path / "one.toml").write_text(f'key_model = "finite"\n{text}{station}[finite_key]\nsecrecy = 1e-10')
    assert cli("protocol", "one.toml", "--out", "best.txt").status == 0
    best = tomllib.loads((tmp_path / "best.txt").read_text())["finite_key"]
    case = load_scenario("one.toml")

    def keys(settings):
        return build_instance(case.with_values({"finite_key": settings})).windows[0].transfer_keys[0, -1]

    assert best.pop("secrecy") == 1e-10 and keys(best) > 1.02 * keys({})
    assert all(keys(best) > keys(best | {key: best[key] + step}) for key in best for step in (-0.03, 0.03))
    assert optimise_protocol(case).best_keys == pytest.approx([keys(best | {"secrecy": 1e-10})], rel=0.01)
