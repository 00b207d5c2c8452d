"""TLE and OMM files: what they are read as, and what is refused."""

import io
import json
import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sgp4 import exporter, omm
from sgp4.api import Satrec
from sgp4.io import fix_checksum

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import DAY_S, parse_time
from satqkd.environment.orbits.element_file import read_satellite
from satqkd.environment.orbits.propagated import load_propagated_orbit
from satqkd.environment.orbits.settings import satellites_in
from support.orbits import MICIUS, made_up_tle, saved, scenario

FIRST, SECOND = MICIUS.splitlines()
KEYWORDS = exporter.export_omm(Satrec.twoline2rv(FIRST, SECOND), "MICIUS")


def spelled(keywords):
    """The same elements in each kind of OMM."""
    return {
        "json": json.dumps([keywords]),
        "csv": ",".join(keywords) + "\n" + ",".join(map(str, keywords.values())) + "\n",
        "kvn": "".join(f"{key} = {value}\n" for key, value in keywords.items()),
        "xml": "<omm><segment>"
        + "".join(f"<{k}>{v}</{k}>" for k, v in keywords.items())
        + "</segment></omm>",
    }


SPELLINGS = {"tle": "MICIUS\n" + MICIUS} | spelled(KEYWORDS)


def assert_flies_like(path, name, satellite):
    """Within 10 m of the library's own reading, for half a day each side of the epoch."""
    epoch_s = round((satellite.jdsatepoch - 2_440_587.5 + satellite.jdsatepochF) * DAY_S)
    times_s = epoch_s + np.arange(-40_000, 40_000, 5_000)
    orbit = pickle.loads(pickle.dumps(load_propagated_orbit(path, name, times_s[0], times_s[-1])))
    _, expected_km, _ = satellite.sgp4_array(2_440_587.5 + times_s // DAY_S, times_s % DAY_S / DAY_S)
    assert orbit.position_km(times_s) == pytest.approx(expected_km.T, abs=0.01)


def from_keywords(keywords):
    satellite = Satrec()
    omm.initialize(satellite, keywords)
    return satellite


@pytest.mark.parametrize(
    ("file", "names"),
    [("micius_spooqy1_2020.tle", ["QSS (MOZI)", "SPOOQY-1"]), ("qube_speqtre_2026.tle", ["QUBE", "SPEQTRE"])],
)
def test_real_tle_files_with_several_satellites(shared, file, names):
    path = shared / "data/orbits" / file
    lines = path.read_text().splitlines()
    assert [name for name, _ in satellites_in(path)] == names
    for k, name in enumerate(names):
        satellite = Satrec.twoline2rv(*lines[3 * k + 1 : 3 * k + 3])
        assert_flies_like(path, name.lower(), satellite)
        assert_flies_like(path, str(satellite.satnum), satellite)
    with pytest.raises(InputError, match=rf"holds 2 satellites; set orbit\.name .*{names[1]}"):
        read_satellite(path, None)


def test_real_omm_files(shared):
    folder = shared / "data/orbits"
    entries = json.loads((folder / "omm_celestrak_stations.json").read_text())
    assert len(satellites_in(folder / "omm_celestrak_stations.json")) == len(entries) == 28
    for entry in entries:
        assert_flies_like(folder / "omm_celestrak_stations.json", entry["OBJECT_NAME"], from_keywords(entry))
    with pytest.raises(InputError, match=r"similar: ISS \(ZARYA\) \(25544\)"):
        read_satellite(folder / "omm_celestrak_stations.json", "ISS")

    (vanguard,) = omm.parse_csv(io.StringIO((folder / "omm_vanguard1.csv").read_text()))
    for kind in ("csv", "xml"):
        assert_flies_like(folder / f"omm_vanguard1.{kind}", "Vanguard 1", from_keywords(vanguard))

    pairs = (line.split("=") for line in (folder / "omm_32275.kvn").read_text().splitlines() if "=" in line)
    assert_flies_like(folder / "omm_32275.kvn", None, from_keywords({k.strip(): v.strip() for k, v in pairs}))


def test_a_real_history_uses_the_nearest_epoch(shared):
    path = shared / "data/orbits/sentinel2a_2018_history.3le"
    assert len(read_satellite(path, "SENTINEL 2A")) == 1214  # Of 1,215 sets, one repeats an epoch.
    lines = path.read_text().splitlines()
    latest_first = [Satrec.twoline2rv(*pair) for pair in zip(lines[1::3], lines[2::3], strict=True)][::-1]
    epochs_s = np.array([(s.jdsatepoch - 2_440_587.5 + s.jdsatepochF) * DAY_S for s in latest_first])
    times_s = np.arange(parse_time("2018-01-01"), parse_time("2019-01-01"), 20_011)
    with warnings.catch_warnings(action="error"):
        position_km = load_propagated_orbit(path, None, times_s[0], times_s[-1]).position_km(times_s)
    expected_km = [
        latest_first[np.abs(epochs_s - t).argmin()].sgp4(2_440_587.5 + t // DAY_S, t % DAY_S / DAY_S)[1]
        for t in times_s
    ]
    assert np.abs(position_km.T - expected_km).max() < 0.01


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", SPELLINGS)
def test_the_content_tells_the_format(tmp_path, kind, encoding):
    (tmp_path / "download.txt").write_text(SPELLINGS[kind], encoding=encoding, newline="\r\n")
    assert_flies_like(tmp_path / "download.txt", "Micius", Satrec.twoline2rv(FIRST, SECOND))


@pytest.mark.parametrize(
    "text",
    [
        MICIUS,
        MICIUS.replace(" ", "\u00a0"),
        f"# pasted\n\n    {FIRST}  \n\n    {SECOND}".replace("-", "\u2212"),
        MICIUS * 2,
        f"Dear all,\n\n1 set follows, and\n2 more tomorrow.\n> {FIRST}\n> {SECOND}\n\nRegards\n",
        f"1 1\nMICIUS 0\n{MICIUS}",
        SPELLINGS["csv"].replace(",", ";").replace(".", ",").lower(),
        SPELLINGS["kvn"].replace("2016-12-19T", "2016-354T").replace("\nECC", " [rev/day]\nCOMMENT x\nECC"),
        SPELLINGS["xml"].replace("<omm>", '<?xml version="1.0" encoding="UTF-16"?><omm xmlns="urn:x">'),
        json.dumps({key: str(value) for key, value in KEYWORDS.items()}),
    ],
)
def test_elements_as_people_paste_and_save_them(tmp_path, text):
    assert_flies_like(saved(tmp_path, text), None, Satrec.twoline2rv(FIRST, SECOND))


def test_catalogue_numbers_with_a_letter_and_years_before_2000(tmp_path):
    (elements,) = read_satellite(saved(tmp_path, made_up_tle(number="J2931", epoch="98001.50000000")), None)
    assert (elements.catalogue_number, elements.epoch_s) == (182_931, parse_time("1998-01-01T12:00"))
    both = saved(tmp_path, MICIUS + made_up_tle(number="J2931"))
    for name in ("J2931", "j2931", "182931"):
        assert read_satellite(both, name)[0].catalogue_number == 182_931


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MICIUS.replace("97.3698", "97.3699"), "line 2: its checksum is '4', but its digits give 5"),
        (f"MICIUS\n{FIRST[:60]}\n{SECOND}", "line 2: has 60 characters"),
        (MICIUS.replace("  ", " "), "line 1: .*spaces lost"),
        (f"{SECOND}\n{FIRST}", "line 1: should be line 1"),
        (FIRST, "line 1: line 2 of these elements is missing"),
        (MICIUS + "0 NEXT ONE\n", "line 3: no elements follow 'NEXT ONE'"),
        (f"Dear all,\n{MICIUS}{FIRST[2:]}\n{SECOND[2:]}", "line 4: should be line 1"),
        (MICIUS.replace("268.1064", "268.1O64"), "line 2: columns 18 to 25 should hold the right ascension"),
        (f"{FIRST}\n{made_up_tle().splitlines()[1]}", "different satellites, 41731 and 99001"),
        (made_up_tle(inclination=197), "line 1 and line 2: the inclination should be from 0 to 180"),
        (f"{fix_checksum(FIRST.replace('-4 0', '-4 4'))}\n{SECOND}", "SGP4-XP"),
        (spelled(KEYWORDS | {"MEAN_ELEMENT_THEORY": "DSST"})["kvn"], "MEAN_ELEMENT_THEORY is 'DSST'"),
        (spelled(KEYWORDS | {"REF_FRAME": "EME2000"})["xml"], "segment 1: REF_FRAME is 'EME2000'"),
        (spelled(KEYWORDS | {"BSTAR": None})["json"], "entry 1: BSTAR is missing"),
        (spelled(KEYWORDS | {"ECCENTRICITY": "NaN"})["csv"], "line 2: the eccentricity should be"),
        (spelled(KEYWORDS | {"EPOCH": "2016-12-19 13:39"})["csv"], "line 2: EPOCH should be a time like"),
        ("No GP data found", "neither a TLE nor an OMM .* begins 'No GP data found'"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ("[]", "holds no orbital elements"),
        ("", "it is empty"),
    ],
)
def test_faults_are_named_with_file_and_place(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"elements\.tle: .*{message}"):
        read_satellite(saved(tmp_path, text), None)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"line2": SECOND, "line1": FIRST, "line0": "0 MICIUS", "source": "Own"}]),
        json.dumps({"satname": "MICIUS", "tle": f"{FIRST}\r\n{SECOND}"}),
        f"[Satellite]\nNICKNAME=Mozi\nNAME=MICIUS\nTLE1={FIRST}\nTLE2={SECOND}\n",
        f"satellite;first;second\nMICIUS;{FIRST};{SECOND}\n",
    ],
)
def test_two_lines_stored_as_the_values_of_a_record(tmp_path, text):
    assert_flies_like(saved(tmp_path, text), "Micius", Satrec.twoline2rv(FIRST, SECOND))


def test_an_exponent_of_two_digits(tmp_path):
    first = fix_checksum(FIRST.replace(" 00000-0  18801-4", "12000-11 34500-12"))
    assert read_satellite(saved(tmp_path, f"{first}\n{SECOND}"), None)[0].bstar == 0.345e-12


def named_sets(sets, kind):
    if kind == "tle":
        return "".join(f"{name}\n{lines}" for name, lines in sets.items())
    return json.dumps([exporter.export_omm(Satrec.twoline2rv(*s.splitlines()), n) for n, s in sets.items()])


@pytest.mark.parametrize("kind", ["tle", "omm"])
@pytest.mark.parametrize(("number", "epoch"), [("99999", "15061.00000000"), ("41731", "15060.50000000")])
def test_satellites_that_share_a_number_keep_their_own_orbits(tmp_path, kind, number, epoch):
    sets = {"ONE": made_up_tle(raan=10, number=number), "TWO": made_up_tle(number=number, epoch=epoch)}
    path = saved(tmp_path, named_sets(sets, kind))
    for choice in ({"all": True}, {"names": ["ONE", "TWO"]}):
        fleet = scenario("2015-03-01", "2015-03-02", {"satellites": [{"file": path, **choice}]}).fleet
        nodes_deg = {s.name: [round(e.raan_deg) for e in read_satellite(path, s.orbit.name)] for s in fleet}
        assert nodes_deg == {"ONE": [10], "TWO": [160]}
    with pytest.raises(InputError, match=r"2 satellites .*set orbit\.name to one of: ONE .*, TWO"):
        read_satellite(path, number)


def test_two_orbits_that_nothing_tells_apart_are_refused(tmp_path):
    with pytest.raises(InputError, match="two different orbits at 2015-03-01T12:00"):
        read_satellite(saved(tmp_path, made_up_tle() + made_up_tle(anomaly=25)), None)
    (corrected,) = read_satellite(saved(tmp_path, made_up_tle() + made_up_tle(anomaly=20.01)), None)
    assert corrected.mean_anomaly_deg == 20.01


def test_a_renamed_satellite_keeps_its_history(tmp_path):
    sets = {"OBJECT A": made_up_tle(number="41731"), "MICIUS": MICIUS}
    with pytest.warns(InputWarning, match="OBJECT A, MICIUS have one catalogue number"):
        assert len(read_satellite(saved(tmp_path, named_sets(sets, "tle")), "MICIUS")) == 2


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (f"OTHER\n{made_up_tle().replace('97.4', '97.5')}MICIUS\n{MICIUS}", "line 3: its checksum"),
        (f"OTHER\n{made_up_tle().splitlines()[0]}\nMICIUS\n{MICIUS}", "line 2: line 2 .* is missing"),
        (f"OTHER\n{made_up_tle().splitlines()[1]}\n{MICIUS}", "line 2: should be line 1"),
        (f"{MICIUS}OTHER\n{made_up_tle()[:100]}", "line 5: has 30 characters"),
        (f"{MICIUS}0 OTHER", "line 3: no elements follow"),
        (
            json.dumps(
                [KEYWORDS | {"OBJECT_NAME": "OTHER", "NORAD_CAT_ID": 5, "EPHEMERIS_TYPE": 4}, KEYWORDS]
            ),
            "entry 1: .*SGP4-XP",
        ),
    ],
)
def test_a_fault_stops_only_the_satellite_that_has_it(tmp_path, text, fault):
    path = saved(tmp_path, text)
    with pytest.warns(InputWarning, match=f"{fault}.*left out"):
        assert_flies_like(path, "41731", Satrec.twoline2rv(FIRST, SECOND))
    for name in ("other", None):
        with pytest.raises(InputError, match=fault):
            read_satellite(path, name)


def test_stale_elements_are_used_with_a_warning_of_their_age(tmp_path):
    with pytest.warns(InputWarning, match=r"stale .* 42\.4 days from their epoch \(2016-12-19\)"):
        load_propagated_orbit(
            saved(tmp_path, MICIUS), None, parse_time("2017-01-24"), parse_time("2017-01-31")
        )


def test_a_decayed_orbit_is_refused_even_where_sgp4_reports_no_error(tmp_path):
    text = made_up_tle(revolutions=15.6, drag="30000-2")
    satellite, path = Satrec.twoline2rv(*text.splitlines()), saved(tmp_path, text)
    days = np.arange(3000.0)
    errors, position_km, _ = satellite.sgp4_array(satellite.jdsatepoch + days, 0 * days)
    radius_km = np.linalg.norm(position_km, axis=1)
    unflagged = (errors == 0) & (days > np.flatnonzero(errors)[0])
    for misleading in (unflagged & (radius_km > 6600) & (radius_km < 7400), unflagged & (radius_km > 1e6)):
        start_s = parse_time("2015-03-01") + int(days[misleading][0]) * DAY_S
        with pytest.raises(InputError, match="has decayed by 2015"):
            load_propagated_orbit(path, None, start_s, start_s + 60)


@settings(max_examples=300)
@given(kind=st.sampled_from(sorted(SPELLINGS)), data=st.data())
def test_damaged_files_are_read_or_refused(tmp_path_factory, kind, data):
    content = SPELLINGS[kind].encode()
    at = data.draw(st.integers(0, len(content)))
    junk = data.draw(st.binary(max_size=3) | st.text('0123456789.,-+eE \n"<=[{', max_size=4).map(str.encode))
    content = content[:at] + junk + content[at + data.draw(st.sampled_from([0, 1, len(junk), 20, 9999])) :]
    if kind == "tle" and data.draw(st.booleans()):  # Let some damage past the checksums.
        lines = content.decode("ascii", "ignore").splitlines()
        content = "\n".join(fix_checksum(line) if len(line) == 69 else line for line in lines).encode()
    path = tmp_path_factory.getbasetemp() / "damaged-elements"
    path.write_bytes(content)
    times_s = parse_time("2016-12-19") + np.arange(0, DAY_S, 5000)
    try:
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            position_km = load_propagated_orbit(path, None, times_s[0], times_s[-1]).position_km(times_s)
    except InputError as error:
        assert error.file == path
    else:
        assert np.all(np.linalg.norm(position_km, axis=0) > 6400)
