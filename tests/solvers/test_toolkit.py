"""The public parts that plug-ins are built from."""

import runpy
from dataclasses import replace

import numpy as np
import pytest

import satqkd
from support.exact import KINDS
from support.objectives import OBJECTIVES, documented, valued_case
from support.tiny import make_instance

EVERY_CASE = pytest.mark.parametrize(("kind", "objective"), [(k, o) for k in KINDS for o in OBJECTIVES])


def grids(kind, objective):
    for seed in range(4):
        instance, optimum = valued_case(seed, kind, objective)
        if (grid := satqkd.Grid.of(instance)).num_slots:
            yield grid, optimum, np.random.default_rng(seed)


@EVERY_CASE
def test_each_move_gains_what_was_promised_and_leaves_a_valid_schedule(kind, objective):
    for grid, _, rng in grids(kind, objective):
        state = satqkd.SearchState(grid, grid.idle())
        for _ in range(30):
            first = rng.integers(grid.num_slots, size=3)
            moves = np.column_stack(
                [rng.integers(grid.num_stations, size=3), first, first + rng.integers(1, 6, 3)]
            )
            expected = grid.evaluate(state.assignment).objective + state.gains(moves)[1]
            state.apply(moves[1])
            assert (grid.evaluate(state.assignment).objective, state.objective) == pytest.approx(
                (expected,) * 2
            )
            assert np.cumsum(state.deliveries, axis=0) == pytest.approx(grid.received_keys(state.assignment))


@EVERY_CASE
def test_any_prices_bound_the_optimum_and_the_relaxation_finds_the_least(kind, objective):
    for grid, optimum, rng in grids(kind, objective):
        relaxation = satqkd.Relaxation(grid)
        best = relaxation.solve()
        rounded = relaxation.rounded()
        assert grid.evaluate(rounded).objective <= optimum + 1e-9 <= best.bound + 2e-9
        for scale in (0.01, 1, 100):
            prices, tolls = (each + rng.normal(0, scale, each.shape) for each in (best.prices, best.tolls))
            assert satqkd.price(grid, prices, tolls).bound >= best.bound - 1e-5 * abs(best.gain_bound)
        relaxation.fix(range(grid.num_passes), rounded)
        assert relaxation.solve().bound == best.bound
        assert grid.schedule(relaxation.rounded()) == grid.schedule(rounded)


def test_a_soft_minimum_sees_a_gain_that_the_index_does_not():
    state = satqkd.SearchState(satqkd.Grid.of(make_instance([[5.0] * 6] * 3)), [0] * 6)
    assert state.gains([[1, 3, 6]]) == 0 < state.gains([[1, 3, 6]], softness=5)


def test_the_prices_behind_a_bound_are_stored():
    def search(run, params):
        run.prove(satqkd.price(run.grid, [[1, 3]]))

    result = satqkd.solve(make_instance([[4.0] * 3] * 2), satqkd.Solver("priced", "", satqkd.Params, search))
    assert (result.bound, result.prices.tolist(), result.key_values.tolist()) == (
        9,
        [[0.25, 0.75]],
        [[0.25, 0.75]],
    )


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda run: satqkd.price(run.grid, [1, 1]), r"shape \(1, 2\)"),
        (lambda run: satqkd.price(run.grid, [[1, 1]], [1]), "tolls should have"),
        (
            lambda run: run.prove(satqkd.price(satqkd.Grid.of(make_instance([[1]])), [[1]])),
            "another instance",
        ),
        (lambda run: satqkd.SearchState(run.grid, [0, 1, 1]), "switch"),
        (lambda run: satqkd.SearchState(run.grid, [0, 0, 0]).gains([[2, 0, 1]]), "outside the 2 stations"),
        (lambda run: satqkd.SearchState(run.grid, [0, 0, 0]).apply([0, 3, 4]), "and 3 slots"),
        (lambda run: satqkd.SearchState(run.grid, [0, 0, 0]).apply([0, 0.5, 4]), "three whole numbers"),
        (lambda run: satqkd.Relaxation(run.grid).fix([1], [0, 0, 0]), "from 0 to 0"),
    ],
)
def test_misuse_gets_a_plain_message(misuse, cause):
    with pytest.raises(satqkd.InputError, match=cause):
        satqkd.solve(
            make_instance([[4.0] * 3] * 2), satqkd.Solver("", "", satqkd.Params, lambda run, _: misuse(run))
        )


@pytest.mark.parametrize("name", ["uk10-month-a", "uk10-month-train3-finite"])
def test_the_documented_search_comes_near_the_best_known(name, tmp_path):
    (tmp_path / "guided.py").write_text(documented("guided_search.py"), encoding="utf-8")
    solver = runpy.run_path(tmp_path / "guided.py")["SOLVER"]
    (record,) = (row for row in satqkd.list_library() if row["name"] == name)
    result = satqkd.solve(name, solver, gap=0, work_limit=6000)
    assert result.objective >= 0.97 * record["objective"]
    assert result.objective > result.root_objective


def late(**changes):
    return replace(make_instance([[4.0] * 3] * 2), objective=replace(OBJECTIVES["late"], **changes))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"score": lambda _, keys: keys.min() - 7},
            "with all keys on offer, its score is 5, but its rows give 7.4",
        ),
        ({"score": lambda _, keys: keys[-1].mean() + 0.1 * keys.sum() - 7}, "on random deliveries"),
        ({"score": lambda _, keys: keys.min() + 0.1 * keys.sum() - 7 + (keys.sum() == 8)}, "on a schedule"),
        ({"score": lambda _, keys: np.nan}, "should be a finite number"),
        ({"score": lambda _, keys: keys}, "should be a finite number"),
        ({"score": lambda _, keys: 1 / 0}, r"score function failed at line \d+ of .*ZeroDivisionError"),
        ({"rows": lambda _, model: None}, "states no row"),
        ({"rows": lambda _, model: model.variable(0, np.inf)}, "finite limits"),
        (
            {"rows": lambda _, model: model.at_most(0, (model.deliveries, 0.5))},
            "a factor and then a variable",
        ),
        ({"rows": lambda _, model: model.at_most(-1, (1, model.deliveries))}, "have no solution"),
    ],
)
def test_a_faulty_objective_stops_the_run_plainly(changes, cause):
    with pytest.raises(satqkd.InputError, match=f"the objective 'late': .*{cause}"):
        satqkd.solve(late(**changes), "milp", gap=0)
