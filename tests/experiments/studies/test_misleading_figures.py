"""Studies and sweeps say when a figure does not mean what it seems to."""

import json
import warnings
from dataclasses import replace

import pytest

import satqkd
from satqkd.common.times import DAY_S, parse_time
from satqkd.experiments.studies.designs import make_designs
from satqkd.experiments.studies.rolling import Method
from satqkd.experiments.studies.span_score import SpanScore
from satqkd.experiments.studies.study_report import start_up_notes
from support.toy_solvers import DIAL, ramp

WEEK = satqkd.load_scenario("uk-week")


def test_the_whole_span_gets_the_sum_of_the_solvers_own_limits():
    assert Method.of({}).for_whole(6).time_limit_s == 60
    assert Method.of({"solver": replace(DIAL, default_time_limit_s=7)}).for_whole(3).time_limit_s == 21
    by_work = Method.of({"work_limit": 2}).for_whole(3)
    assert (by_work.time_limit_s, by_work.work_limit) == (None, 6)


def test_an_index_of_0_from_a_short_first_week_is_explained_and_given_after_a_warm_up(tmp_path):
    friday_s = parse_time("2027-01-01")
    end_s = friday_s + 24 * DAY_S
    tuesdays = tuple(satqkd.Window("Teide", friday_s + day * DAY_S, [70.0]) for day in (4, 11, 18))
    instance = satqkd.Instance(
        friday_s, end_s, 10, 0, 0, (end_s,), (satqkd.Station("Teide", 1, 0),), tuesdays
    )
    study = satqkd.study(instance, solver="greedy", out=tmp_path)
    why, later = start_up_notes(study)
    assert "is 0 because Teide" in why and "short first week" in why and "after 3 of" in why
    # The last week is the worst: 210 keys for 17 days of drawing.
    assert "--warm-up 1w" in later and "86.47" in later
    summary = json.loads((tmp_path / "study.json").read_text())
    assert summary["index_after_suggested_warm_up"] == pytest.approx(210 * 7 / 17)
    asked = satqkd.study(instance, solver="greedy", warm_up="1w", out=tmp_path)
    assert asked.service_level_index == pytest.approx(210 * 7 / 17) and not start_up_notes(asked)


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("orbit.altitude_km", 2000, "changes the range"),
        ("stations.York.height_m", 3000, "changes the range"),
        ("finite_key.secrecy", 1e-6, "no effect on asymptotic keys"),
        ("forecast.seed", 1, "no effect on a study"),
        ("weather.max_gap_h", 1, "only on weather from a file"),
    ],
)
def test_a_key_whose_effect_is_left_out_is_refused(key, value, cause):
    with pytest.raises(satqkd.InputError, match=f"{key}: .*{cause}"):
        make_designs(WEEK.with_values({"link.table": "rates.csv"}), {key: [value]})


@pytest.mark.parametrize(
    ("key", "value", "doubt"),
    [
        ("link.transmitter_aperture_m", 0.5, 'divergence_urad = "diffraction"'),
        ("link.divergence_urad", 1, "pointing error"),
        ("link.pulse_rate_hz", 1e10, "dead time"),
        ("link.key_bits", 128, "shorter key"),
        ("visibility.max_sun_elevation_deg", 90, "daylight costs nothing"),
        ("visibility.require_umbra", False, "sunlit"),
        ("stations.York.height_m", 3000, "does not thin"),
        ("stations.York.latitude_deg", 30, "cloudier"),
        ("stations.York.weight", 0.5, "per unit weight"),
    ],
)
def test_a_key_whose_cost_is_left_out_draws_a_warning(key, value, doubt):
    with pytest.warns(satqkd.InputWarning, match=doubt):
        assert doubt in make_designs(WEEK, {key: [value]})[0].doubts[0]


def test_what_the_model_covers_draws_none():
    vary = {
        "orbit.altitude_km": [500, 900],
        "visibility.max_sun_elevation_deg": [-12],
        "horizon.switch_s": [60],
    }
    with warnings.catch_warnings(action="error"):
        assert len(make_designs(WEEK, vary)) == 2


def test_a_bound_is_raised_to_a_schedule_only_by_rounding():
    instance = ramp()
    assert SpanScore.of(instance, 20.0, 20 - 1e-12).bound == 20
    with pytest.raises(satqkd.WrongBoundError):
        SpanScore.of(instance, 20.0, 20 - 1e-6)
    study, whole = satqkd.study(instance, solver=DIAL), satqkd.solve(instance, DIAL)
    assert replace(study, whole=replace(whole, bound=study.objective - 1e-12)).rolling_cost[1] == 0
    with pytest.raises(satqkd.WrongBoundError):
        _ = replace(study, whole=replace(whole, bound=study.objective - 1e-6)).rolling_cost
