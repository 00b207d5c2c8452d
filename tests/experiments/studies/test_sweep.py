import csv
import shutil

import numpy as np
import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.environment.build import build_instance
from satqkd.environment.inputs import load_scenario
from satqkd.experiments.paper import published
from satqkd.experiments.paper.reproduction import paper_scenario
from satqkd.experiments.studies import design_job
from satqkd.experiments.studies.design_job import solve_design, unpack_instance
from satqkd.experiments.studies.designs import Design, make_designs, parse_vary, perturbed
from satqkd.experiments.studies.rolling import Method
from satqkd.experiments.studies.sweep import sweep
from satqkd.reports.figure_files import read_figures
from support.designs import pack_design

WEEK = load_scenario("uk-week")


def read_rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def offers(instance):
    return {
        name: offer.keys.tolist() for name, offer in zip(instance.station_names, instance.offers, strict=True)
    }


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("90.5:115.5:1", list(published.TABLE_2)),
        ("0.1:0.3:0.1", [0.1, 0.2, 0.3]),
        ("10:-1:-5", [10, 5, 0]),
        ("1, 4:6:2, 1e3", [1, 4, 6, 1000.0]),
        ("true,clear,2022-01-01T00:00:00Z", [True, "clear", "2022-01-01T00:00:00Z"]),
    ],
)
def test_values_are_read_as_written(text, values):
    assert repr(parse_vary([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("orbit.raan_deg", "KEY=A,B,C"),
        ("orbit.raan_deg=1,,2", "KEY=A,B,C"),
        ("orbit.raan_deg=1:5", "FIRST:LAST:STEP"),
        ("orbit.raan_deg=5:1:1", "must lead"),
        ("orbit.raan_deg=1:5:0", "must lead"),
        ("orbit.raan_deg=0:1:1e-9", "more than 10,000"),
        ("orbit.raan_deg=nan", "finite"),
        ("orbit.ran_deg=1,2", "did you mean 'raan_deg'"),
        ("orbit.altitude_km=500,-1", "orbit.altitude_km"),
        ("stations.Londn.weight=1", "did you mean 'London'"),
        ("link.table=missing.csv", "missing.csv"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_solve(cli, tmp_path, vary, cause):
    status, _, err = cli("sweep", "uk-week", "--solver", "greedy", "--vary", vary)
    assert status == 2
    assert cause in err
    assert not (tmp_path / "runs").exists()


def test_a_value_that_would_not_do_what_is_meant_is_flagged():
    with pytest.raises(InputError, match="only on synthetic"):
        make_designs(WEEK.with_values({"weather.source": "clear"}), {"weather.seed": [1, 2]})
    with pytest.warns(InputWarning, match="sun-synchronous"):
        make_designs(WEEK.with_values({"orbit.inclination_deg": 97.0}), {"orbit.altitude_km": [600]})


def test_weights_are_perturbed_by_a_tenth_and_keep_their_total():
    weights = np.array([site.weight for site in WEEK.sites])
    draws = np.array([perturbed(WEEK, 0.1, 0, draw) for draw in range(1, 500)])
    assert draws.sum(axis=1) == pytest.approx(weights.sum())
    ratios = np.log(draws / weights)
    assert (ratios[:, 0] - ratios[:, 1]).std() == pytest.approx(0.1 * 2**0.5, rel=0.1)


def test_other_weights_or_one_station_fewer_change_no_weather_and_need_no_new_geometry(monkeypatch):
    built, build = [], design_job.build_geometry
    monkeypatch.setattr(design_job, "_latest_geometry", {})
    monkeypatch.setattr(design_job, "build_geometry", lambda scenario: built.append(1) or build(scenario))
    expected, weathers = offers(build_instance(WEEK)), {}
    designs = make_designs(WEEK, {"horizon.switch_s": [60]}, perturb_weights=1, leave_one_out=True)

    assert len(designs) == 22
    for design in designs:
        kept = {name: keys for name, keys in expected.items() if name != design.left_out}
        assert offers(unpack_instance(pack_design(design, weathers))) == kept
    assert len(built) == 1


def test_a_packed_design_needs_none_of_its_files(tmp_path, shared):
    folder = tmp_path / "home"
    folder.mkdir()
    shutil.copy(shared / "data/orbits/micius_spooqy1_2020.tle", folder / "orbit.tle")
    (folder / "rates.csv").write_text("elevation_deg,bits_per_s\n0,0\n90,5000\n")
    (folder / "sites.csv").write_text("name,latitude_deg,longitude_deg\nGraz,47.07,15.49\n")
    hours = (f"2020-10-{day:02}T{hour:02}:00:00Z,{3 * hour}\n" for day in range(23, 30) for hour in range(24))
    (folder / "cloud.csv").write_text("time,Graz\n" + "".join(hours))
    (folder / "own.toml").write_text(
        "horizon = {start = 2020-10-24, end = 2020-10-28}\n"
        'orbit = {file = "orbit.tle", name = "41731"}\nlink.table = "rates.csv"\n'
        'network.file = "sites.csv"\nweather.file = "cloud.csv"\n'
    )
    scenario = load_scenario(folder / "own.toml")
    expected, payload = offers(build_instance(scenario)), pack_design(Design({}, scenario), {})
    shutil.rmtree(folder)

    assert expected["Graz"]
    assert offers(unpack_instance(payload)) == expected


def test_a_grid_has_a_row_for_each_design_and_recomputes_only_what_changed(tmp_path):
    vary = {"link.receiver_aperture_m": [0.6, 1.2], "weather.seed": [0, 1]}
    sweep("uk-week", vary, solver="greedy", out=tmp_path, jobs=1)
    vary["weather.seed"].append(2)
    assert sweep("uk-week", vary, solver="greedy", out=tmp_path, jobs=1, level=0.5).reused == 4

    rows = read_rows(tmp_path / "sweep.csv")
    assert [row["value"] for row in rows] == [f"{d} / {seed}" for d in (0.6, 1.2) for seed in (0, 1, 2)]
    scenario = WEEK.with_values({"link.receiver_aperture_m": 1.2, "weather.seed": 1})
    alone = solve_design(pack_design(Design({}, scenario), {}), Method(solver="greedy"), False)
    assert float(rows[4]["mean_weekly_index"]) == alone.weekly.mean_weekly_index > 0


def test_a_design_that_fails_leaves_the_others_and_a_failing_status(cli, tmp_path):
    site = 'name = "{}"\nlatitude_deg = 52\nlongitude_deg = 0\nweight = {}\n'
    (tmp_path / "two.toml").write_text(
        "horizon = {start = 2022-01-03, end = 2022-01-05}\n"
        + "".join(f"[[stations]]\n{site.format(*entry)}" for entry in (("A", 1), ("B", 0)))
    )
    status, out, _ = cli(
        "sweep", "two.toml", "--leave-one-out", "--solver", "greedy", "--jobs", 1, "--out", "s"
    )
    assert status == 1
    assert "left_out=A failed" in out
    assert [row["value"] for row in read_rows(tmp_path / "s/sweep.csv")] == ["(none)", "B"]


@pytest.mark.filterwarnings("ignore:link.key_bits")
def test_the_relaxation_lies_above_a_schedule_and_scales_with_the_key_size():
    vary = {"link.key_bits": [256, 128]}
    full, half = sweep("uk-week", vary, bound_only=True, jobs=1).rows
    scheduled = solve_design(pack_design(Design({}, WEEK), {}), Method(solver="greedy"), False)
    assert full.solved.solves[0].bound == pytest.approx(full.mean_weekly_index, rel=1e-4)
    assert full.mean_weekly_index > scheduled.weekly.mean_weekly_index
    assert half.mean_weekly_index == pytest.approx(2 * full.mean_weekly_index, rel=1e-4)


def test_the_published_tables_are_those_of_the_paper(shared):
    text = (shared / "paper.txt").read_text(encoding="utf-8").replace("lpswich", "Ipswich")
    rows = [
        f"{key}\t{keys}\n" for table in (published.TABLE_2, published.TABLE_3) for key, keys in table.items()
    ]
    rows += [f"{weight:.3f}\t{keys}\n" for weight, keys in published.TABLE_4.items()]
    assert len(rows) == 46
    assert [row for row in rows if row not in text] == []


def test_paper_takes_only_span_and_weather_from_a_scenario():
    with pytest.warns(InputWarning, match="not its orbit$"):
        scenario = paper_scenario(WEEK.with_values({"orbit.altitude_km": 800, "weather.seed": 4}))
    assert (scenario.orbit, scenario.horizon, scenario.weather.seed) == (WEEK.orbit, WEEK.horizon, 4)
    default = paper_scenario(None).horizon
    assert len(Method().stages(default.start_s, default.end_s, 15)) * 36 == published.SOLVES


def test_paper_writes_three_tables_and_thirteen_figures_in_128_bit_keys(cli, tmp_path):
    status, out, _ = cli("paper", "uk-week", "--solver", "greedy", "--jobs", 1, "--out", "p")
    assert status == 0
    assert "is not available" in out

    two, three, four = (read_rows(tmp_path / f"p/table{number}.csv") for number in (2, 3, 4))
    assert (len(two), len(three), len(four)) == (26, 10, 10)
    payload = pack_design(Design({}, WEEK.with_values({"link.key_bits": 128})), {})
    london = 0.393 * solve_design(payload, Method(solver="greedy"), False).weekly.mean_weekly_index
    assert float(two[19]["mean_weekly_keys"]) == float(three[8]["mean_weekly_keys"]) == pytest.approx(london)
    figures = {figure["name"]: figure for figure in read_figures(tmp_path / "p/report.html")}
    assert set(figures) >= {f"figure-{number:02}" for number in range(1, 14)}
    (by_orbit,) = (own for own in figures.values() if own["title"].startswith("Table 2"))
    assert len({series["pattern"] for series in by_orbit["series"]}) == 3  # Two of them coincide here.
