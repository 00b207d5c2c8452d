"""What a plug-in can get wrong, and what it is told."""

import numpy as np
import pytest

import satqkd
from satqkd import IDLE
from support.tiny import make_instance

INSTANCE = make_instance([[3.0] * 5] * 2)
BEST = [0, 0, IDLE, 1, 1]


def solved(search, instance=INSTANCE, name="mine", params=None, **options):
    solver = satqkd.Solver(name, "", satqkd.Params, lambda run, _: search(run), **options)
    return satqkd.solve(instance, solver, params=params)


def test_the_best_schedule_cannot_be_changed_from_outside():
    def search(run):
        mine = np.array(BEST)
        run.offer(mine)
        mine[:] = run.assignment[:] = IDLE
        for name in ("assignment", "objective", "bound"):
            with pytest.raises(AttributeError):
                setattr(run, name, None)
        with pytest.raises(ValueError, match="read-only"):
            run.grid.instance.weights /= 2

    assert solved(search, params={"levelling": False}).objective == 6


@pytest.mark.parametrize("assignment", [BEST, np.array(BEST, float), np.array(BEST, np.int8)])
def test_any_sequence_of_whole_numbers_can_be_offered(assignment):
    assert solved(lambda run: run.offer(assignment)).stats["objective_before_levelling"] == 6


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ([0, 0], r"shape \(2,\)"),
        ([0, 0, IDLE, 1, 2], "slot 4 has 2, and stations run from 0 to 1"),
        ([0, -2, IDLE, 1, 1], "slot 1 has -2"),
        ([0.5, 0, IDLE, 1, 1], "slot 0 has 0.5"),
        ([np.nan] * 5, "slot 0 has nan"),
        (["S0"] * 5, "type <U2"),
        ([[0], [0, 1]], "ragged"),
        (None, "type object"),
    ],
)
def test_a_malformed_offer_is_named(assignment, cause):
    with pytest.raises(satqkd.InputError, match=cause):
        solved(lambda run: run.offer(assignment))


@pytest.mark.parametrize("bound", [np.nan, None, "7", np.ones(2)])
@pytest.mark.parametrize("prove", [satqkd.Run.prove, satqkd.Run.prove_gain])
def test_a_bound_must_be_a_number(prove, bound):
    with pytest.raises(satqkd.InputError, match="should be a number"):
        solved(lambda run: prove(run, bound))


def test_any_statistics_are_stored(tmp_path):
    stats = {"list": [1, 2], "array": np.eye(2), "nested": {1: (np.float32(2), np.nan)}, "other": range(2)}
    satqkd.write_result(solved(lambda run: run.stats.update(stats)), tmp_path)
    expected = {"list": [1, 2], "array": [[1, 0], [0, 1]], "nested": {"1": [2, None]}, "other": "range(0, 2)"}
    assert satqkd.read_result(tmp_path).stats.items() >= expected.items()


def test_a_failure_in_the_warm_up_says_so():
    with pytest.raises(satqkd.InputError, match="'mine': on the toy instance"):
        solved(lambda run: run.offer(BEST), warm_up_work=1)


def test_a_plugin_with_a_built_in_name_does_not_get_its_defaults():
    assert "window_days" not in solved(lambda run: None, satqkd.load_instance("uk-week"), "rolling").params


def test_one_satellite_has_a_number_too():
    assert satqkd.Grid.of(INSTANCE).satellite.tolist() == [0] * 5


def test_levelling_can_be_turned_off():
    def search(run):
        run.offer([0, IDLE, IDLE, IDLE, 1])

    assert (solved(search, params={"levelling": False}).objective, solved(search).objective) == (3, 3)
    assert sum(solved(search, params={"levelling": False}).station_keys.values()) == 6
    assert sum(solved(search).station_keys.values()) == 12


def test_a_schedule_no_better_than_the_greedy_start_is_the_fallback():
    instance, start = make_instance([[5, 6, 7, 1, 2], [1, 3, 9, 8, 4]]), {"greedy_start": True}
    assert solved(lambda run: run.offer(run.grid.idle()), instance, params=start).fallback
    assert not solved(lambda run: run.offer(run.grid.idle()), instance).fallback
