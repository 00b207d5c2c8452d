"""What an instance says when nothing is on offer or the offer is too good, and the early refusal by size."""

import re

import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.environment import build
from satqkd.environment.build import build_instance
from satqkd.environment.geometry import tracks as geometry
from satqkd.environment.weather.base import ClearSky
from support.orbits import ANY_LIGHT, LONDON, scenario

pytestmark = pytest.mark.filterwarnings("error::satqkd.common.errors.InputWarning")


class Overcast(ClearSky):
    def cover_percent(self, station_name, times_s):
        return super().cover_percent(station_name, times_s) + 100


@pytest.mark.parametrize(
    ("values", "weather", "message"),
    [
        ({"orbit.raan_deg": 11}, None, r"Belfast, .*: the orbit's local time \(ascending node at 18:00"),
        ({"orbit.inclination_deg": 5}, None, "any station: .* never rises above the elevation mask"),
        ({"link.background_yield": 0.01}, None, "any station: the link gives no key"),
        ({"stations.York.outages": [{"start": "2022-03-01", "end": "2022-04-01"}]}, None, "York: .* outage"),
        ({}, Overcast(), "any station: the cloud cover is 100%"),
    ],
)
def test_an_empty_offer_is_explained(values, weather, message):
    instance = build_instance(scenario("2022-03-07", "2022-03-17", values), weather=weather)
    assert re.search(f"Nothing is on offer to {message}", "\n".join(instance.notes))


def test_daylight_needs_a_daytime_background():
    by_day = scenario("2022-03-07", "2022-03-08", ANY_LIGHT)
    with pytest.warns(InputWarning, match="Daylight .* night-time value"):
        assert any("Daylight" in note for note in build_instance(by_day).notes)
    assert "Daylight" not in str(build_instance(by_day.with_values({"link.background_yield": 5e-6})).notes)


def test_far_too_many_slots_are_refused_without_a_search_for_windows(monkeypatch):
    monkeypatch.setattr(geometry, "usable_seconds", None)
    stations = [LONDON | {"name": f"S{n}"} for n in range(3)]
    with pytest.raises(InputError, match="over 30,000,000 slots"):
        build_instance(
            scenario(
                "2000-01-01",
                "2040-01-01",
                {"horizon.slot_s": 1, "stations": stations, "link.background_yield": 2e-6} | ANY_LIGHT,
            )
        )


def test_the_sample_never_refuses_what_fits(monkeypatch):
    case = scenario("2022-03-07", "2022-03-21", {"weather.source": "synthetic"})
    slots = sum(len(window.keys) for window in build_instance(case).windows)
    monkeypatch.setattr(build, "MAX_SLOTS", slots)
    build_instance(case)
    monkeypatch.setattr(build, "MAX_SLOTS", slots - 1)
    with pytest.raises(InputError, match="slots"):
        build_instance(case)
