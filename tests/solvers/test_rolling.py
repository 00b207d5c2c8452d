"""What `rolling` adds to the contract of every solver."""

from dataclasses import replace

import numpy as np
import pytest

import satqkd
from satqkd.common.times import DAY_S
from satqkd.formulation.continuation import Past
from satqkd.formulation.evaluator import evaluate
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.search.greedy import greedy_assignment
from support.tiny import tiny_instance


def nights(*offers):
    """A pass of four slots each night, which offers each of two stations so many keys a slot."""
    windows = [
        satqkd.Window(name, night * DAY_S, np.full(4, keys))
        for night, pair in enumerate(offers)
        for name, keys in zip("ab", pair, strict=True)
    ]
    stations, end_s = tuple(satqkd.Station(name, 1, 0) for name in "ab"), len(offers) * DAY_S
    return satqkd.Instance(0, end_s, 60, 0, 0, (end_s,), stations, tuple(windows))


def roll(instance, **params):
    params = {"window_solver": "milp", "step_share": 1} | params
    return satqkd.solve(instance, "rolling", params=params, gap=0, work_limit=1000)


def test_foresight_or_a_value_on_leftover_stock_uses_each_stations_clear_night():
    instance = nights((9, 1), (1, 9), (9, 1), (1, 9))
    myopic, thrifty = (roll(instance, window_days=1, leftover_value=value) for value in (0, 3))
    assert myopic.objective < 72 == thrifty.objective == roll(instance, window_days=2).objective
    assert (thrifty.bound, thrifty.stats["windows"], thrifty.stats["committed_share"]) == (None, 4, 1)


def commits_in_steps(instance, step_s):
    past = Past(instance)
    for now_s in range(instance.start_s, instance.end_s, step_s):
        window = Grid.of(past.onward(now_s, min(instance.end_s, now_s + 3 * step_s)))
        for transfer in window.schedule(greedy_assignment(window)):
            if transfer.start_s < now_s + step_s:
                past.add(transfer)
    return evaluate(instance, past.transfers)  # It checks every rule, and the keys that each window claimed.


def test_steps_that_cut_through_passes_keep_every_rule():
    for seed in range(25):
        instance = tiny_instance(seed)
        commits_in_steps(instance, (1 + seed % 3) * instance.slot_s)
    whole = satqkd.load_instance("uk10-month-train3-finite")
    first_s = max(whole.windows, key=lambda window: window.transfer_keys.max()).start_s
    dense = replace(whole.between(first_s - 600, first_s + 900), min_transfer_s=45)
    assert np.count_nonzero(commits_in_steps(dense, 100).transfer_keys) > 3


def test_greedy_finishes_what_the_time_limit_leaves():
    params = {"window_days": 0.1, "greedy_start": False}
    result = satqkd.solve("uk10-year-a", "rolling", params=params, time_limit_s=1e-6)
    assert result.stats["committed_share"] < 1 and result.traffic_index[-1] > 1.1 * result.traffic_index[40]


def test_a_window_solver_that_cannot_serve_is_refused(tmp_path):
    (tmp_path / "old.py").write_text("import satqkd\nSOLVER = satqkd.Solver('old', '', satqkd.Params, print)")
    for name, message in {"rolling": "another solver", str(tmp_path / "old.py"): "min_transfer_s"}.items():
        with pytest.raises(satqkd.InputError, match=message):
            roll(replace(nights((1, 1)), min_transfer_s=60), window_solver=name)
