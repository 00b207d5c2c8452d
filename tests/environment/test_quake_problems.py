from pathlib import Path

import pytest

from satqkd.common.errors import InputError
from satqkd.common.times import parse_time
from satqkd.environment.inputs import load_instance
from satqkd.environment.library.quake import instance_from_problem
from support.bounds import pass_bound


def problem(key_rates=20, cover=(50, 0)):
    """A window of 20 s that straddles Monday 00:00, where the cloud clears."""
    window = {
        "period": {"begin": "2019-Jul-14 23:59:50", "end": "2019-Jul-15 00:00:10"},
        "key_rate": [2] * key_rates,
    }
    weather = {
        "index": ["2019-Jul-14 21:00:00", "2019-Jul-15 00:00:00"],
        "stations": [{"station": "York", "cloud_cover": list(cover)}],
    }
    return {
        "metadata": {
            "observation_period": {"begin": "2019-Jul-14 00:00:00", "end": "2019-Jul-16 00:00:00"},
            "switch_duration": "00:00:30",
        },
        "stations": [
            {"station": "York", "transfer_share": 0.5, "initial_buffer": 7, "communication_windows": [window]}
        ],
        "forecasts": {"real": weather},
    }


def test_seconds_are_summed_into_slots_under_the_real_weather():
    instance = instance_from_problem(problem(), Path("problem.json"))
    (window,) = instance.windows
    assert (window.start_s, window.keys.tolist()) == (parse_time("2019-07-14T23:59:45"), [10, 20])
    assert instance.checkpoints_s == (parse_time("2019-07-15"), parse_time("2019-07-16"))
    assert (instance.switch_s, instance.usable_initial_keys.tolist()) == (30, [7])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"key_rates": 19}, r"communication_windows\[0\]: lasts 20 s, but has 19"),
        ({"cover": [50]}, "forecasts.real"),
        ({"cover": [50, 101]}, r"cloud_cover\[1\]"),
    ],
)
def test_a_damaged_problem_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        instance_from_problem(problem(**change), Path("problem.json"))


@pytest.mark.parametrize(("day", "bound"), [("06-23", 27_141.5), ("07-03", 25_720.0), ("07-13", 46_255.4)])
def test_the_authors_problems_have_their_known_pass_bounds(shared, day, bound):

    instance = load_instance(shared / "data" / "quake" / f"problem_2019-{day}.json")
    assert pass_bound(instance) == pytest.approx(bound, abs=0.06)
