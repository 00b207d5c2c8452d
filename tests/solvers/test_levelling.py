from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import satqkd
from satqkd.formulation.supply.grid import Grid
from satqkd.formulation.supply.slots import IDLE
from satqkd.solvers.index.levelling import levelled
from satqkd.solvers.parts import parts_of
from satqkd.solvers.passes.clashes import legalised
from satqkd.solvers.passes.paths import Forbidden
from satqkd.solvers.relax.pricing import best_sequences
from support.exact import KINDS, LIMITED_KINDS, small_instance, with_demand
from support.tiny import make_instance, tiny_instances


def random_assignment(grid, seed):
    rng = np.random.default_rng(seed)
    values = rng.random((grid.num_checkpoints + 1, grid.num_stations))
    return legalised(
        grid, best_sequences(grid, values, forbidden=Forbidden(rng.random(grid.keys.shape) < 0.5))[0]
    )


@given(tiny_instances, st.integers(0, 1000))
def test_the_index_never_falls_and_no_slot_could_be_added(instance, seed):
    grid = Grid.of(instance)
    before = random_assignment(grid, seed)
    after = levelled(grid, before)
    assert (grid.evaluate(after).traffic_index >= grid.evaluate(before).traffic_index).all()
    flown = grid.assignment(grid.schedule(after))
    for slot, station in np.argwhere((grid.keys > 0) & (flown == IDLE)[:, None]):
        more = flown.copy()
        more[slot] = station
        with pytest.raises(satqkd.ScheduleError):
            grid.evaluate(more)


@pytest.mark.parametrize("kind", KINDS + LIMITED_KINDS)
def test_the_index_never_falls_under_any_rule(kind):
    for seed in range(15):
        grid = Grid.of(small_instance(seed, kind))
        before = random_assignment(grid, seed)
        after = grid.evaluate(levelled(grid, before))
        assert (after.traffic_index >= grid.evaluate(before).traffic_index).all()
        assert after.transfer_keys.all()


def test_stations_behind_a_pinned_one_share_by_weight():
    instance = make_instance([[0.0] * 14, [9.0] * 14, [10.0] * 14, [10.0] * 14], weights=[1, 1, 1, 2])
    result = satqkd.solve(instance)
    assert (result.objective, result.binding_station) == (0, "S0")
    assert result.station_keys == {"S0": 0, "S1": 27, "S2": 30, "S3": 60}


@pytest.mark.parametrize("objective", ["draw", "served"])
def test_neither_draw_nor_demand_served_ever_falls(objective):
    for seed, kind in enumerate(2 * (KINDS + LIMITED_KINDS)):
        grid = Grid.of(with_demand(small_instance(seed, kind), seed, objective))
        before = random_assignment(grid, seed)
        after = parts_of(grid).level(grid, before, np.inf)
        assert grid.evaluate(after).objective >= grid.evaluate(before).objective


def test_stores_behind_a_dry_one_are_raised_in_turn():
    """The second can only have the first two slots. The last two then share the rest by their demand."""
    keys = [[0.0] * 16, [9.0] * 2 + [0.0] * 14, [10.0] * 16, [10.0] * 16]
    result = satqkd.solve(replace(make_instance(keys, weights=[1, 1, 1, 2]), objective="draw"))
    assert (result.objective, result.station_keys) == (0, {"S0": 0, "S1": 18, "S2": 40, "S3": 80})


def test_a_store_that_holds_the_draw_at_0_is_not_starved():
    keys = [[0.0] * 4 + [10.0] * 26, [10.0] * 30, [10.0] * 30]
    grid = Grid.of(replace(make_instance(keys, checkpoints_s=[40, 300]), objective="draw"))
    fair = np.array([1, IDLE, 2, 2, IDLE, *[0] * 8, IDLE, *[1] * 7, IDLE, *[2] * 8])
    after = grid.evaluate(parts_of(grid).level(grid, fair, np.inf))
    assert (after.objective, after.station_keys[0]) == (0, 80)


def test_it_does_not_improve_a_method_s_own_objective():
    grid = Grid.of(make_instance([[10.0] * 9, [10.0] * 9, [10.0] * 9]))
    lopsided = np.array([0, IDLE, 1, IDLE, 2, 2, 2, 2, 2])
    evaluation = grid.evaluate(levelled(grid, lopsided))
    assert evaluation.objective == 10
    assert evaluation.station_keys.tolist() == [10, 30, 30]


def test_an_overcast_week_still_serves_the_others(cli, shared):
    outcome = cli("solve", shared / "benchmark/uk-week-overcast.json.gz", "--no-report", "--out", "run")
    result = satqkd.read_result("run")
    assert sum(keys > 100 for keys in result.station_keys.values()) >= 8
    assert "Limited by Glasgow" in outcome.out


def test_ctrl_c_while_levelling_keeps_the_schedule(monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("satqkd.solvers.index.levelling._filled", interrupt)
    result = satqkd.solve(make_instance([[5.0, 5.0]]))
    assert (result.status, result.objective) == ("interrupted", 10)


def test_no_tier_is_begun_after_the_deadline():
    week = satqkd.load_instance("uk-week")
    starved = tuple(replace(w, keys=w.keys / 1000) if w.station == "London" else w for w in week.windows)
    grid = satqkd.Grid.of(replace(week, windows=starved))
    filled, late, whole = (
        levelled(grid, grid.idle(), **more) for more in ({"tiers": 0}, {"deadline_s": 0}, {})
    )
    assert filled.tolist() == late.tolist() != whole.tolist()
