"""Scenario files, and changing their values."""

import pickle
import re
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from satqkd.common.errors import InputError
from satqkd.common.times import format_time, parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.geometry.visibility import Visibility
from satqkd.environment.inputs import load_scenario
from satqkd.environment.link.decoy import Link
from satqkd.environment.orbits.settings import OrbitSettings
from satqkd.environment.scenario.built_in import scenario_text
from satqkd.environment.scenario.scenario import Scenario, read_scenario
from satqkd.environment.stations.site import UK_SITES
from support.orbits import MICIUS, saved

WEEK = "[horizon]\nstart = 2022-01-10\nend = 2022-01-17\n"
EVERY_DEFAULT = re.sub(r"(?m)^# (\w+ = )", r"\1", scenario_text("uk-week"))


def read(folder, text):
    return read_scenario(saved(folder, text, "mission.toml"))


def test_a_horizon_alone_is_the_uk_network(tmp_path):
    scenario = read(tmp_path, WEEK)
    assert (scenario.name, scenario.sites, scenario.reserve_keys) == ("mission", UK_SITES, 64)
    assert (scenario.horizon.slot_s, scenario.horizon.switch_s, scenario.link.key_bits) == (15, 30, 256)


def test_the_template_shows_every_default(tmp_path):
    scenario = read(tmp_path, EVERY_DEFAULT)
    assert scenario.model_dump() == load_scenario("uk-week").model_dump() | {"name": "mission"}
    for section, kind in (("link", Link), ("orbit", OrbitSettings), ("visibility", Visibility)):
        assert getattr(scenario, section).model_fields_set == set(kind.model_fields) - {
            "file",
            "name",
            "table",
            "loss_table",
            "ltan",
            "outages",
        }


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs to set the time zone")
@pytest.mark.parametrize(
    "start",
    ["2022-01-10", "2022-01-10T00:00:00", "2022-01-10T01:00:00+01:00", '"2022-01-10"', '"2022-01-10 00:00Z"'],
)
def test_times_are_utc_wherever_the_machine_is(tmp_path, start):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "JST-9")
        time.tzset()
        start_s = read(tmp_path, WEEK.replace("2022-01-10", start)).horizon.start_s
    time.tzset()
    assert start_s == 1_641_772_800


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('"weekly"', ["10T00", "11T06"]),
        ('"daily"', ["09T00", "10T00", "11T00", "11T06"]),
        ('"end"', ["11T06"]),
        ("[2022-01-10T12:00:00Z, 2022-01-09]", ["09T00", "10T12"]),
    ],
)
def test_checkpoints(tmp_path, rule, expected):
    text = f"[horizon]\nstart = 2022-01-08\nend = 2022-01-11T06:00:00\ncheckpoints = {rule}"
    assert [format_time(t)[8:13] for t in read(tmp_path, text).horizon.checkpoints_s] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WEEK + "slots = 5", "horizon.*'slots'; did you mean 'slot_s'"),
        (WEEK + "[orbits]", "'orbits'; did you mean 'orbit'"),
        (WEEK.replace("01-17", "01-03"), r"horizon: end \(2022-01-03T00:00:00Z\) must come after start"),
        (WEEK.replace("2022-01-10", "2022"), "horizon.start: should be a date or time"),
        ("[horizon]\nstart = 1960-01-01\nend = 2190-01-01\n", "limit of 200 years"),
        (WEEK.replace("2022-01-17", "9999-12-31T23:00:00-05:00"), "horizon.end: should lie in the years"),
        (WEEK + "slot_s = 0", "horizon.slot_s: "),
        (WEEK + 'checkpoints = "weakly"', "horizon.checkpoints: .*did you mean 'weekly'"),
        (WEEK + "checkpoints = [2022-02-01]", "checkpoints: 2022-02-01T00:00:00Z is outside"),
        ("[orbit]\naltitude_km = nan", "orbit.altitude_km: "),
        ("[orbit]\naltitude_km = 20000", "no orbit at 20000 km is sun-synchronous"),
        ('[orbit]\ninclination_deg = "polar"', "orbit.inclination_deg: should be a number from 0 to 180"),
        ('[orbit]\nfile = "a.tle"\nraan_deg = 3', "orbit: raan_deg describes a circular orbit"),
        ('[orbit]\nname = "Micius"', "no file is given"),
        ('[link]\ntable = "a.csv"\nefficiency = 0.2', "link: efficiency would have no effect"),
        ("[link]\ndecoy_intensity = 0.5", "must be below signal_intensity"),
        ('[[stations]]\nname = "A"\nlatitude_deg = 91\nlongitude_deg = 0', r"stations\[0\].latitude_deg: "),
        ('[[stations]]\nname = "A"\nlatitude_deg = 1\nlongitude_deg = 0\n' * 2, "'A'"),
        ("# nothing", "is empty"),
        ("stations = []", "station"),
        ("version = 2\nnew_key = 1", "version: is 2, and this release reads up to 1"),
    ],
)
def test_faults_are_named_with_file_and_key(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"(?s)mission\.toml: .*{message}"):
        read(tmp_path, text)


def test_a_pickled_and_changed_scenario_finds_its_files_from_any_folder(tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    saved(tmp_path / "in", MICIUS)
    text = '[horizon]\nstart = 2016-12-19\nend = 2016-12-21\n[orbit]\nfile = "elements.tle"\nname = 41731'
    saved(tmp_path / "in", text, "mission.toml")
    monkeypatch.chdir(tmp_path)
    scenario = read_scenario("in/mission.toml")
    monkeypatch.chdir(tmp_path.parent)
    copy = pickle.loads(pickle.dumps(scenario))
    assert copy == scenario
    assert build_instance(copy.with_values({"weather.source": "clear"})).windows


def test_with_values_changes_only_what_it_names():
    week = load_scenario("uk-week").with_values({"orbit.raan_deg": 100.5, "link.key_bits": "128"})
    changed = week.with_values({"orbit.altitude_km": 700, "stations.York.weight": 0.5, "link": {}})
    assert (changed.orbit.raan_deg, changed.orbit.altitude_km, changed.link.key_bits) == (100.5, 700, 256)
    assert [site.weight for site in changed.sites] == [*(site.weight for site in UK_SITES[:-1]), 0.5]
    assert (week.link.key_bits, week.sites, week.horizon) == (128, UK_SITES, changed.horizon)
    assert week.model_copy(update={"stations": UK_SITES[:2]}).sites == UK_SITES[:2]


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("orbit.raan", 1, "did you mean 'raan_deg'"),
        ("orbit.raan", None, "did you mean 'raan_deg'"),
        ("orbt.raan_deg", 1, "did you mean 'orbit'"),
        ("orbit.altitude_km", -5, "orbit.altitude_km"),
        ("horizon.slot_s", 2.5, "horizon.slot_s"),
        ("horizon.slot_s.x", 1, "horizon.slot_s"),
        ("stations.Lundon.weight", 1, "did you mean 'London'"),
        ("stations.weight", 1, "should name a station"),
    ],
)
def test_with_values_validates(key, value, message):
    with pytest.raises(InputError, match=message):
        Scenario().with_values({key: value})


def test_between_keeps_the_listed_checkpoints_inside():
    listed = load_scenario("uk-month").with_values({"horizon.checkpoints": ["2022-01-05", "2022-01-20"]})
    part = listed.between(parse_time("2022-01-10"), parse_time("2022-01-22"))
    assert part.horizon.checkpoints_s == (parse_time("2022-01-20"), parse_time("2022-01-22"))


VALUES = ["0", "-1", "1e-300", "1e300", "nan", "inf", "true", '""', '"x"', "[]", "[[1]]", "{}", "{a=1}"]
VALUES += ["12:00:00", "0001-01-01", "9999-12-31", "1", "0.5", "89.999", "86400", "9223372036854775807"]


@settings(max_examples=300)
@given(data=st.data())
def test_damaged_scenarios_are_built_or_refused(tmp_path_factory, data):
    lines = [line for line in EVERY_DEFAULT.replace("01-24", "01-18").splitlines() if line[:1] not in "#"]
    at = data.draw(st.integers(0, len(lines) - 1))
    key = data.draw(st.sampled_from([lines[at].partition("=")[0].strip("[] "), "file", "table", "stations"]))
    cut = lines[at][: data.draw(st.integers(0, 30))] + data.draw(st.text(max_size=2))
    # A horizon that lost its start would run for nine years.
    if not lines[at].startswith("start"):
        lines[at] = data.draw(st.sampled_from([cut, *(f"{key} = {value}" for value in VALUES)]))
    try:
        instance = build_instance(read(tmp_path_factory.getbasetemp(), "\n".join(lines)))
    except InputError as error:
        assert error.file is not None
    else:
        assert len(instance.stations) == 10
