from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satqkd.common.times import parse_time
from satqkd.environment.caveats import STATED_DEMAND
from satqkd.reports.answer import answer, at_least, at_most, span_words
from support.tiny import make_instance

WHEN = "from 31 January to the end of 2022"


def year(objective, notes=(STATED_DEMAND,)):
    start_s, from_s, end_s = map(parse_time, ("2022-01-01", "2022-01-31", "2023-01-01"))
    times = {"start_s": start_s, "end_s": end_s, "checkpoints_s": [end_s], "draw_start_s": from_s}
    return replace(make_instance([[0], [0]], weights=[1000, 200]), objective=objective, notes=notes, **times)


@pytest.mark.parametrize(
    ("objective", "bound", "sentence"),
    [
        (1.2299, 1.2401, "1,475 keys a day {}, 1.22 times the demand; no schedule sustains more than 1,489."),
        (0.99999, None, "1,199 keys a day {}, 0.999 times the demand; no bound is proven."),
        (0.7, 0.7, "840 keys a day {}, 0.7 times the demand; no schedule sustains more."),
        (0, 0, "no steady draw {}; no schedule sustains any."),
        (0, 0.5, "no steady draw {}; no schedule sustains more than 600 keys a day."),
    ],
)
def test_a_draw_is_told_in_keys_a_day(objective, bound, sentence):
    assert answer(year("draw"), objective, bound) == "Sustains " + sentence.format(WHEN)


def test_mere_weights_are_not_called_a_demand():
    found = answer(year("draw", notes=()), 1, 2, "choice of sites")
    assert found == f"Sustains 1,200 keys a day {WHEN}; no choice of sites sustains more than 2,400."


def test_a_demand_that_is_all_but_met_is_not_called_met():
    instance, asked = year("served"), 1200 * 335
    assert answer(instance, asked, asked) == f"Meets the whole demand of 1,200 keys a day {WHEN}."
    nearly = answer(instance, asked - 1, asked)
    assert nearly.startswith("Serves 99.99% of") and "not proven" in nearly
    assert answer(instance, asked / 2, asked * 0.60001).endswith("no schedule serves more than 60.01%.")


@given(st.floats(-1e18, 1e18, allow_subnormal=False))
def test_rounding_never_flatters(value):
    low, high = (float(rounded(value).replace(",", "")) for rounded in (at_least, at_most))
    noise = 1e-12 * abs(value)
    assert low - noise <= value <= high + noise and high - low <= 1.001e-3 * abs(value)


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("2022-01-17", "2022-01-24", "from 17 January to 23 January 2022"),
        ("2022-01-17", "2022-01-18", "on 17 January 2022"),
        ("2021-12-27", "2022-01-03T12:00", "from 27 December 2021 to 3 January 2022 at 12:00 UTC"),
    ],
)
def test_a_span_includes_its_last_day(start, end, words):
    assert span_words(parse_time(start), parse_time(end)) == words
