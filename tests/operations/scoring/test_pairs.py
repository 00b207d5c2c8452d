import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from satqkd.common.errors import InputError
from satqkd.environment.inputs import load_instance
from satqkd.formulation.instance_fields import Window
from satqkd.formulation.schedule import Transfer
from satqkd.operations.scoring.own_keys import fill_by_satellite
from satqkd.operations.scoring.pairs import demand_from_weights, fill_fairly, share_between_pairs
from satqkd.solvers.core.solve import solve
from support.schedules import write_schedule
from support.stock import read_stock
from support.tiny import make_instance

SCENARIO = """
[horizon]
start = 2022-01-17
end = 2022-01-24
[network]
traffic = "demand.csv"
"""
DEMAND = """from,to,demand
London,Birmingham,50
London,Glasgow,20
Bristol,London,12
Glasgow,Thurso,1
York,Belfast,3
Manchester,Birmingham,9
"""


def read_rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_pairs_get_what_the_traffic_index_promises(cli, tmp_path):
    (tmp_path / "demand.csv").write_text(DEMAND)
    (tmp_path / "week.toml").write_text(SCENARIO)
    result = solve(load_instance(tmp_path / "week.toml"), "greedy")
    write_schedule(result.schedule, tmp_path / "schedule.csv")
    assert cli("pairs", "week.toml", "schedule.csv", "--out", "out").status == 0

    rows, index = read_rows(tmp_path / "out/pairs.csv"), result.traffic_index[-1]
    # Station n may spend weight·λ. Each pair counts in the weights of both its ends, hence 2 × 95.
    promised = np.array([index * float(row["demand"]) / (2 * 95) for row in rows])
    keys = np.array([float(row["keys"]) for row in rows])
    assert index > 0 and len(rows) == 6
    assert np.all(keys >= promised * (1 - 1e-12))
    binding = [result.binding_stations[-1] in (row["station_a"], row["station_b"]) for row in rows]
    assert any(binding) and keys[binding] == pytest.approx(promised[binding], rel=1e-12)
    assert "pair-network" in (tmp_path / "out/report.html").read_text()


def test_a_case_worked_by_hand():
    instance = make_instance(np.zeros((4, 1)), initial_keys=[7, 101, 21, 0], reserve_keys=1)
    demand = [[0, 1, 2, 0], [1, 0, 1, 5], [2, 1, 0, 0], [0, 5, 0, 0]]
    shared = share_between_pairs(instance, demand=demand)
    found = [(pair.first, pair.second, pair.keys, pair.limited_by) for pair in shared.pairs]
    assert found == [
        ("S1", "S3", 0, "S3"),
        ("S0", "S1", 2, "S0"),
        ("S0", "S2", 4, "S0"),
        ("S1", "S2", 16, "S2"),
    ]
    assert shared.left_keys.tolist() == [0, 82, 0, 0]


@pytest.mark.parametrize("seed", range(15))
def test_no_pair_can_gain_without_cost_to_one_no_better_off(seed):
    rng = np.random.default_rng(seed)
    demand = np.triu(rng.integers(0, 4, (5, 5)), 1).astype(float)
    usable = rng.integers(0, 5, 5) * 10.0
    keys, _ = fill_fairly(usable, demand + demand.T)
    assert np.array_equal(keys, keys.T) and np.all(keys.sum(axis=1) <= usable + 1e-9)
    a, b = np.nonzero(demand)
    levels, ends = keys[a, b] / demand[a, b], (np.eye(5)[a] + np.eye(5)[b]).T
    for k, level in enumerate(levels):
        floors = np.where(levels <= level + 1e-9, keys[a, b], 0)
        best = linprog(-np.eye(len(a))[k], ends, usable, bounds=[(floor, None) for floor in floors])
        assert -best.fun == pytest.approx(keys[a[k], b[k]], abs=1e-6)


@pytest.mark.parametrize("weights", [[1, 1], [2, 1, 1], [1, 1, 1], [0.393, 0.3, 0.297, 0.01, 0], [49, 2, 49]])
def test_inferred_demand_gives_back_the_weights(weights):
    weights = np.array(weights, dtype=float)
    assert demand_from_weights(weights).sum(axis=1) == pytest.approx(weights / weights.sum(), abs=1e-6)


def test_impossible_demand_is_refused():
    instance = make_instance(np.zeros((2, 1)), weights=[3, 1])
    with pytest.raises(InputError, match="more than half"):
        share_between_pairs(instance)
    for demand in ([[0, 1], [2, 0]], [[1, 1], [1, 0]], [[0, -1], [-1, 0]], [[0, 0], [0, 0]], [1, 2]):
        with pytest.raises(InputError, match="demand"):
            share_between_pairs(instance, demand=demand)


def test_stock_is_read_by_name(tmp_path):
    (tmp_path / "stock.csv").write_text("Stock;Station\n12,5;york\n70;Leeds\n")
    assert read_stock(tmp_path / "stock.csv", ["Leeds", "York"]) == {"York": 12.5, "Leeds": 70}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("Leeds,1", "no stock for York"),
        ("Leeds,1\nYork,-2", "line 3.*0 or more"),
        ("Leeds,1\nYork,2\nLeeds,3", "line 4.*already"),
        ("Leeds,1\nYorck,2", "line 3.*did you mean"),
        ("Leeds,1\nYork,", "line 3"),
    ],
)
def test_a_doubtful_stock_is_refused(tmp_path, rows, message):
    (tmp_path / "stock.csv").write_text(f"station,stock\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_stock(tmp_path / "stock.csv", ["Leeds", "York"])


def test_satellites_that_relay_only_their_own_keys_serve_only_their_own_stations():
    links = [("A", "S0", 0, 10), ("A", "S1", 20, 4), ("B", "S1", 40, 6), ("B", "S2", 60, 8)]
    windows = tuple(Window(station, start_s, [keys], satellite=own) for own, station, start_s, keys in links)
    instance = replace(make_instance(np.zeros((3, 8))), satellites=("A", "B"), windows=windows)
    schedule = [Transfer(station, start_s, start_s + 10, satellite=own) for own, station, start_s, _ in links]
    rows = share_between_pairs(instance, schedule, demand=1 - np.eye(3)).rows()
    found = {(row["station_a"], row["station_b"]): (row["keys"], row["own_keys"]) for row in rows}
    expected = {("S0", "S1"): (6, 4), ("S0", "S2"): (4, 0), ("S1", "S2"): (4, 6)}
    assert found == {pair: pytest.approx(keys) for pair, keys in expected.items()}


@pytest.mark.parametrize("seed", range(10))
def test_equal_satellites_relay_as_much_as_one(seed):
    rng = np.random.default_rng(seed)
    demand = np.triu(rng.integers(0, 4, (5, 5)) * 10 ** rng.uniform(-2, 2, (5, 5)), 1)
    usable = rng.integers(0, 5, 5) * 10 ** rng.uniform(0, 6, 5)
    own = fill_by_satellite(np.outer([0.2, 0.3, 0.5], usable), demand + demand.T)
    assert own == pytest.approx(fill_fairly(usable, demand + demand.T)[0], rel=1e-4)
