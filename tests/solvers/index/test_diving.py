import pytest

import satqkd
from satqkd.common.compiled import on_first_compile
from satqkd.formulation.supply.grid import Grid
from satqkd.solvers.core.registry import find_solver
from satqkd.solvers.core.warm_up import warm_up
from support.exact import exact_optimum, small_instance


@pytest.fixture(scope="module")
def train():
    """Three satellites that compete for the UK stations, for longer than a short horizon."""
    (instance,) = satqkd.generate("uk-year", satellites=3, spacing_deg=8, horizon="300d", count=1)
    return instance


def test_a_long_train_is_rounded_close_to_its_bound(train, monkeypatch):
    warm_up(find_solver("hybrid"), Grid.of(train))
    compiled = []
    with on_first_compile(lambda: compiled.append(True)):
        rounded = satqkd.solve(train, gap=0, work_limit=2)
    monkeypatch.setattr("satqkd.solvers.methods.hybrid._MOST_CELLS", 0)
    annealed = satqkd.solve(train, gap=0, work_limit=2)
    assert not compiled
    assert rounded.status == "work_limit"
    assert rounded.root_objective <= rounded.objective <= annealed.bound
    assert "dives" in rounded.stats and rounded.gap < 0.04


@pytest.mark.parametrize("limit, value", [("_WIDEST_GAP", 0.0), ("_LEAST_STEPS", 1000)])
def test_annealing_takes_over_if_rounding_is_poor_or_too_slow(train, monkeypatch, limit, value):
    monkeypatch.setattr(f"satqkd.solvers.methods.hybrid.{limit}", value)
    result = satqkd.solve(train, gap=0, work_limit=0.5)
    assert "dives" not in result.stats
    assert result.gap < 0.1


@pytest.mark.parametrize("kind", ["satellites", "satellites+table", "satellites+least"])
def test_rounding_keeps_the_exact_optimum_between_schedule_and_bound(kind, monkeypatch):
    monkeypatch.setattr("satqkd.solvers.methods.hybrid._is_short", lambda grid: False)
    monkeypatch.setattr("satqkd.solvers.methods.hybrid._WIDEST_GAP", 10.0)
    dived = 0
    for seed in range(12):
        instance = small_instance(seed, kind)
        result, optimum = satqkd.solve(instance, gap=0, work_limit=0.005), exact_optimum(instance)[0]
        assert result.objective - 1e-7 <= optimum <= result.bound + 1e-7
        dived += "dives" in result.stats
    assert dived
