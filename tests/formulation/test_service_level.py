from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd.common.errors import InputError
from satqkd.common.times import DAY_S, WEEK_S, parse_time, to_datetime
from satqkd.formulation.instance import Instance
from satqkd.formulation.instance_fields import Station, Window
from satqkd.formulation.schedule import Transfer
from satqkd.formulation.service_level import ServiceLevel, Weekly

MONDAY_S = parse_time("2024-01-01")
RESERVE = 5.0


def nightly(nights, stations, start_s=MONDAY_S):
    """One slot a night, all flown. `nights` has the station and the keys of each."""
    windows = [
        Window(stations[n].name, start_s + (k + 1) * DAY_S - 10, [keys]) for k, (n, keys) in enumerate(nights)
    ]
    end_s = start_s + len(nights) * DAY_S
    instance = Instance(start_s, end_s, 10, 10, RESERVE, (end_s,), tuple(stations), tuple(windows))
    return instance, tuple(Transfer(w.station, w.start_s, w.start_s + 10) for w in windows)


def failed_weeks(instance, index, warm_up_days):
    """Live through the days: deliver, draw, and look at the stock on Mondays and at the end."""
    stock = {s.name: s.initial_keys for s in instance.stations}
    failed = []
    for day, window in enumerate(instance.windows):
        stock[window.station] += window.keys[0]
        if day < warm_up_days:
            continue
        for s in instance.stations:
            stock[s.name] -= index * s.weight / 7
        now_s = instance.start_s + (day + 1) * DAY_S
        if to_datetime(now_s).weekday() == 0 or now_s == instance.end_s:
            failed.append(any(stock[s.name] < RESERVE for s in instance.stations if s.weight))
    return failed


@given(st.integers(0, 10**6), st.sampled_from(["1", "0.99", "0.95", "0.9", "0.8", "0.5", "0.01"]))
def test_the_index_is_the_largest_draw_that_a_simulation_survives(seed, level):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.1, 1, rng.integers(1, 5))
    weights[1:] *= rng.random(len(weights) - 1) < 0.8
    stations = [Station(f"S{n}", w, RESERVE + rng.choice([0, 0, 40])) for n, w in enumerate(weights)]
    nights = [(rng.integers(len(weights)), rng.exponential(30)) for _ in range(rng.integers(2, 800))]
    instance, schedule = nightly(nights, stations, MONDAY_S + int(rng.integers(7)) * DAY_S)
    warm_up_days = int(rng.choice([0, rng.integers(len(nights))]))

    index = ServiceLevel(Weekly.of(instance, schedule), warm_up_days * DAY_S).index(float(level))

    below, above = (failed_weeks(instance, c, warm_up_days) for c in (max(0, index - 1e-6), index + 1e-6))
    assert sum(below) <= (1 - Fraction(level)) * len(below) < sum(above)


def test_ten_weeks_by_hand():
    keys = [10, 0, 50, 20, 20, 20, 20, 20, 20, 20]
    nights = [(0, week * (day == 6)) for week in keys for day in range(7)]
    weekly = Weekly.of(*nightly(nights, [Station("A", 0.5, RESERVE)]))
    service = ServiceLevel(weekly)

    assert weekly.received_keys[:, 0].tolist() == keys
    assert weekly.mean_weekly_index == 40
    assert [service.index(level) for level in (1, 0.91, 0.9, 0.8)] == [10, 10, 20, 40]
    assert service.binding_weeks(0.9).tolist() == [1, 0]
    assert service.weekly_keys(0.9) == {"A": 10}
    assert [service.index(level) for level in service.curve()[0]] == service.curve()[1].tolist()
    assert ServiceLevel(weekly, 2 * WEEK_S).index(1) == 400 / 8


def test_a_level_or_warm_up_that_leaves_no_week_is_refused():
    weekly = Weekly.of(*nightly([(0, 1)] * 7, [Station("A", 1, RESERVE)]))
    for level in (0, 99, float("nan")):
        with pytest.raises(InputError, match="level"):
            ServiceLevel(weekly).index(level)
    with pytest.raises(InputError, match="warm-up"):
        ServiceLevel(weekly, WEEK_S)
