import numpy as np
import pytest

from satqkd.common.errors import InputError
from satqkd.common.times import HOUR_S, format_time, parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.inputs import load_scenario
from satqkd.environment.stations.site import UK_SITES
from satqkd.environment.weather.base import ClearSky
from satqkd.operations.scoring.spread import sample_spread
from satqkd.solvers.core.solve import solve


def with_record(tmp_path, start, end, cover):
    times_s = range(parse_time(start), parse_time(end), HOUR_S)
    rows = (f"{format_time(time_s)},{cover(format_time(time_s))}" for time_s in times_s)
    (tmp_path / "cloud.csv").write_text("\n".join(["time,cloud_percent", *rows]))
    return load_scenario("uk-week").with_values(
        {"stations": UK_SITES[6:7], "weather.file": tmp_path / "cloud.csv"}
    )


def clear_result(scenario):
    return solve(build_instance(scenario, weather=ClearSky()), "greedy")


def test_synthetic_samples_differ_repeat_and_average_to_the_climate():
    scenario = load_scenario("uk-week")
    clear = clear_result(scenario)
    spread = sample_spread(scenario, clear.schedule, samples=30)
    low, median, high = spread.percentiles["keys"]
    assert 0 < low < median < high < sum(clear.station_keys.values())
    assert 0 < spread.objective.max() < clear.objective
    assert 0.22 < spread.station_keys.sum(axis=1).mean() / sum(clear.station_keys.values()) < 0.38
    assert np.array_equal(
        sample_spread(scenario, clear.schedule, samples=3).station_keys, spread.station_keys[:3]
    )


def test_a_record_is_sampled_in_the_same_season_and_hour(tmp_path):
    def cover(time):
        return 25 if time[5:7] in ("12", "01", "02") and not "04" <= time[11:13] <= "20" else 100

    scenario = with_record(tmp_path, "2019-10-01", "2020-06-01", cover)
    clear = clear_result(scenario)
    spread = sample_spread(scenario, clear.schedule, samples=50)
    assert spread.objective == pytest.approx(0.75 * clear.objective)


def test_a_record_too_short_to_sample_is_refused(tmp_path):
    scenario = with_record(tmp_path, "2022-01-16", "2022-01-26", lambda time: 50)
    with pytest.raises(InputError, match=r"cloud\.csv.*too few"):
        sample_spread(scenario, clear_result(scenario).schedule)
