"""`generate`, `tune` and `compare` under a draw, with stores and limits."""

import pytest

import satqkd
from satqkd.common.times import DAY_S, WEEK_S
from satqkd.experiments.tuning.cases import excerpts_of
from satqkd.experiments.tuning.supply import Use, draw_case, recipes_of
from satqkd.formulation.evaluator import base_objective
from support.paths import ROOT

LIMITS = [{"per": "pass", "max_transfers": 1}, {"per": "night", "max_s": 120, "station": "Redu"}]


def capitals(**values):
    scenario = satqkd.load_scenario(ROOT / "benchmarks/scenarios/capitals.toml")
    return scenario.with_values({"demand.start": "2027-03-01", "limits": LIMITS, **values})


@pytest.mark.parametrize("objective", ["draw", "served"])
def test_a_span_draws_from_its_own_start_and_has_stock_for_it(objective):
    for span in satqkd.generate(capitals(objective=objective), horizon="3d", count=3):
        assert (span.objective, span.draw_start_s, span.key_life_s) == (objective, None, 21 * DAY_S)
        assert objective in span.name and len(span.stores) == 4 and span.limits and base_objective(span) > 0


def test_the_stock_is_in_days_of_demand_up_to_the_capacity():
    (two,), (full,) = (satqkd.generate(capitals(), horizon="3d", count=1, stock_days=d) for d in (2, 99))
    assert [store.initial_keys for store in two.stores] == (64 + 2 * two.weights).tolist()
    assert all(store.initial_keys == store.capacity_keys for store in full.stores)


@pytest.mark.parametrize("stations", [2, 11])
def test_a_resized_network_keeps_the_stores_and_limits_of_its_stations(stations):
    for span in satqkd.generate(capitals(), horizon="2d", count=3, stations=stations):
        assert len(span.stations) == stations and set(span.store_names) == {s.store for s in span.stations}
        assert set(span.weights) <= {1600, 1200, 1000, 700}


def test_stores_work_under_the_index_too():
    stores = [{"name": store.name, "weight": 1} for store in capitals().all_stores]
    pooled = capitals(objective="index", demand={}, stations=capitals().sites, stores=stores)
    (span,) = satqkd.generate(pooled, horizon="3d", count=1, stock=1)
    assert len(span.stores) == 4 and span.usable_initial_keys.any()


@pytest.mark.parametrize("command", ["generate uk-month", "tune uk-month --horizon 7d --jobs 1"])
def test_days_of_stock_need_a_demand(cli, command):
    status, _, err = cli(*command.split(), "--stock-days", 2)
    assert status == 2 and '--stock-days: needs the objective "draw" or "served"' in err


def test_every_week_that_tuning_samples_has_a_draw_even_in_midsummer():
    """Thurso has no window from late May to late July, and weights are mere shares here."""
    horizon = {"start": "2027-05-03", "end": "2027-08-02", "checkpoints": "daily"}
    summer = satqkd.Scenario(objective="draw", horizon=horizon, demand={"start": "2027-07-01"})
    (recipe,) = recipes_of([summer], WEEK_S, [], None)
    cases = [draw_case(recipe, 0, Use.TRAIN, k, None) for k in range(4)]
    assert all(span.draw_start_s is None and 0 < base < bound for span, (base, bound), _ in cases)
    assert any("Thurso" not in {window.station for window in span.windows} for span, _, _ in cases)


def test_every_week_cut_from_an_instance_has_a_draw_and_its_limits():
    whole = satqkd.load_instance("capitals8-month-draw-limits")
    spans = [excerpt.cut() for excerpt in excerpts_of({"month": whole}, WEEK_S, 0)]
    assert sum(len(span.limits) for span in spans) >= len(whole.limits) and len(spans) == 4
    assert all(span.draw_start_s is None and base_objective(span) > 0 for span in spans)


def test_tuning_runs_and_resumes_only_with_the_same_stock(cli):
    counts = "--trials 2 --train-instances 2 --test-instances 2 --race-stages 0 --reference-time 0 --jobs 1"
    command = f"tune capitals8-month-draw-limits --solver greedy --horizon 7d {counts} --out out".split()
    status, out, err = cli(*command, "--stock-days", 1)
    assert status == 0 and "2 trials of greedy" in out, err
    status, _, err = cli(*command, "--stock-days", 2)
    assert status == 2 and "other settings" in err


def test_a_comparison_says_what_each_objective_is(tmp_path):
    spans = [satqkd.generate(capitals(objective=o), horizon="2d", count=1)[0] for o in ("draw", "served")]
    comparison = satqkd.compare(spans, ["greedy"], seeds=1, jobs=1)
    comparison.write(tmp_path)
    assert all(row["objective"] > row["base"] for row in comparison.rows())
    summary = (tmp_path / "summary.md").read_text()
    assert "is the steady draw" in summary and "is the keys served" in summary
