"""The pass bound, reached four ways, and the relaxation under fixing and weights."""

import csv
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import linprog

import satqkd
from satqkd.formulation.evaluator import base_objective
from satqkd.formulation.models.graph import flow_graph
from satqkd.formulation.models.network import flow_model
from satqkd.formulation.objectives.valuation import NATURAL
from satqkd.formulation.supply.grid import Grid
from satqkd.formulation.supply.slots import IDLE
from satqkd.solvers.backends import load_backend
from satqkd.solvers.backends.interface import never
from satqkd.solvers.index.max_flow import max_flow_bound
from satqkd.solvers.relax.arc_master import ArcMaster
from satqkd.solvers.relax.column_generation import ColumnGeneration
from satqkd.solvers.relax.pricing import price
from satqkd.solvers.relax.subgradient import Steps, Subgradient
from satqkd.solvers.relax.subproblem import Subproblem
from support.bounds import pass_bound
from support.tiny import all_schedules, make_instance, tiny_instance, tiny_instances, usable_stock


def best_mixture(instance, schedules, index_weights):
    """The LP over whole enumerated schedules, in scipy. It shares nothing with the master."""
    weighted = instance.weights > 0
    stock = np.unique([usable_stock(instance, schedule) for schedule in schedules], axis=0)[:, :, weighted]
    count, periods = stock.shape[:2]
    demand = np.kron(np.eye(periods), instance.weights[weighted, None])
    return -linprog(
        np.concatenate([-index_weights, np.zeros(count)]),
        np.hstack([demand, -stock.reshape(count, -1).T]),
        np.zeros(len(demand)),
        [[0] * periods + [1] * count],
        [1],
        [(None, None)] * periods + [(0, None)] * count,
    ).fun


def solved(grid, master=None):
    relaxation = ColumnGeneration(grid, master=master)
    assert relaxation.solve()
    return relaxation


@pytest.mark.parametrize("seed", range(30))
def test_every_route_gives_the_best_mixture_of_schedules(seed):
    instance = tiny_instance(seed)
    grid = Grid.of(instance)
    expected = pytest.approx(
        best_mixture(instance, all_schedules(instance), np.ones(grid.num_checkpoints)), 1e-6, 1e-6
    )
    assert pass_bound(instance) == expected
    assert solved(grid, ArcMaster(grid)).best.bound == expected
    network = flow_model(grid, NATURAL).linear.relaxed()
    assert load_backend("highs").Lp(network).solve(never).objective == expected
    assert base_objective(instance) + max_flow_bound(grid) >= pass_bound(instance) - 1e-5


@pytest.mark.parametrize("seed", range(15))
def test_weights_and_fixing_bound_their_own_problem_and_leave_the_best_alone(seed):
    instance = tiny_instance(seed)
    grid, rng = Grid.of(instance), np.random.default_rng(seed)
    relaxation, schedules = solved(grid), list(all_schedules(instance))
    best, weights = relaxation.best, rng.integers(0, 3, grid.num_checkpoints) / 4
    descent = Subgradient(Subproblem(grid, grid.valuation.weighted(weights)))
    descent.advance(400, never)
    gain = best_mixture(instance, schedules, weights) - weights.sum() * instance.initial_index
    assert gain - 1e-6 <= descent.best.gain_bound <= 1.1 * gain + 1e-6
    assert descent.subproblem.best is None

    schedule = schedules[rng.integers(len(schedules))]
    relaxation.fix(np.arange(grid.num_passes), grid.assignment(schedule))
    assert relaxation.solve()
    gain = pytest.approx(satqkd.evaluate(instance, schedule).gain, 1e-6, 1e-6)
    assert (relaxation.master.gain, relaxation.priced.gain_bound, relaxation.best) == (gain, gain, best)

    relaxation.release(np.arange(grid.num_passes))
    assert relaxation.solve()
    assert relaxation.master.gain == pytest.approx(best.gain_bound, 1e-6, 1e-6)


@pytest.mark.parametrize("arcs", [False, True])
def test_fractional_solution_achieves_the_value_and_decomposes_into_valid_sequences(arcs):
    grid = Grid.of(satqkd.load_instance("uk-month"))
    relaxation = solved(grid, ArcMaster(grid) if arcs else None)
    assert grid.valuation.score(grid.instance, relaxation.deliveries()).gain == pytest.approx(
        relaxation.master.gain
    )
    rebuilt = np.zeros_like(grid.keys)
    for p, (first, end) in enumerate(pairwise(grid.pass_start)):
        for share, sequence in relaxation.master.sequences(p):
            assignment = grid.idle()
            assignment[first:end] = sequence
            grid.evaluate(assignment)
            rebuilt[assignment != IDLE, assignment[assignment != IDLE]] += share
    assert rebuilt == pytest.approx(relaxation.fractional().shares, abs=1e-6)


def test_a_stopped_solve_has_a_valid_bound_and_can_go_on():
    instance = satqkd.load_instance("uk-week")
    relaxation = ColumnGeneration(Grid.of(instance))
    assert not relaxation.solve(lambda: True)
    assert relaxation.best.bound > pass_bound(instance)
    assert relaxation.solve()
    assert relaxation.best.bound == pass_bound(instance)


@pytest.mark.parametrize(
    "name", ["uk-2days", "uk-week-blackout", "uk-week-stocked", "uk-month-autumn", "uk-2023"]
)
def test_reference_pass_bounds(name, shared):
    with (shared / "benchmark" / "reference.csv").open() as table:
        reference = next(float(row["pass_bound"]) for row in csv.DictReader(table) if row["instance"] == name)
    grid = Grid.of(satqkd.load_instance(shared / "benchmark" / f"{name}.json.gz"))
    for master in (None, ArcMaster(grid)):
        assert solved(grid, master).best.bound == pytest.approx(reference, rel=1e-6, abs=0.06)


@pytest.mark.parametrize("rule", ["exponentiated", "polyak", "volume"])
def test_subgradient_rules_approach_the_pass_bound(rule):
    instance = satqkd.load_instance("uk-month")
    descent = Subgradient(Subproblem(Grid.of(instance)), Steps(rule))
    for _ in range(1000):
        descent.step()
    assert 1 - 1e-6 <= descent.subproblem.best.bound / pass_bound(instance) < 1.005


@pytest.mark.parametrize("name", ["eu40-week", "uk10-month-train3"])
def test_the_mean_of_the_steps_gives_a_lower_bound_that_still_holds(name):
    instance = satqkd.load_instance(name)
    descent = Subgradient(Subproblem(Grid.of(instance)), Steps(deflection=0.8))
    descent.advance(100, never)
    of_the_steps = descent.subproblem.best.bound
    descent.try_mean()
    assert (1 - 1e-6) * pass_bound(instance) <= descent.subproblem.best.bound < of_the_steps


@given(tiny_instances)
def test_networkx_longest_paths_equal_the_compiled_kernel(instance):
    grid, graph = Grid.of(instance), flow_graph(instance)
    pricing = price(grid, np.random.default_rng(0).random((grid.num_checkpoints, grid.num_stations)))
    values = pricing.key_values
    for data in graph.edges.values():
        delivers = "station" in data
        value = values[data["checkpoint"], instance.station_names.index(data["station"])] if delivers else 0
        data["weight"] = data["keys"] * value
    for p, expected in enumerate(pricing.pass_values):
        nodes = [node for node, number in graph.nodes(data="pass_number") if number == p + 1]
        assert nx.dag_longest_path_length(graph.subgraph(nodes)) == pytest.approx(expected)


def test_max_flow_finds_the_stations_that_compete_for_a_slot():
    # Alone, S0 and S1 could each have 10, and all three average 70; but those two share one slot.
    instance = make_instance([[10, 0, 0], [10, 0, 0], [0, 0, 200]])
    assert max_flow_bound(Grid.of(instance)) == 5
