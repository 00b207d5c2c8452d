from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import satqkd
from satqkd.operations.scoring.spread import Spread
from satqkd.operations.scoring.spread_report import spread_notes
from satqkd.reports.diagnosis import explain_objective
from satqkd.reports.run_summary import diagnose
from support.tiny import make_instance


def solve(cli, instance, *options):
    satqkd.write_instance(instance, "case.json")
    return cli("solve", "case.json", "--no-report", "--out", "run", *options).out


def test_with_nothing_on_offer_the_summary_leads_with_the_cause_and_names_no_station(cli):
    cause = "Nothing is on offer to any station: every pass is in daylight."
    summary = solve(cli, replace(make_instance(np.zeros((2, 3))), notes=("Weather: clear sky", cause)))
    assert summary.startswith(cause) and "S0" not in summary and "S1" not in summary


def test_a_station_without_any_offer_is_named_as_the_limit(cli):
    summary = solve(cli, make_instance([[1.0], [0.0]]), "--solver", "greedy")
    assert summary.startswith("No keys are on offer to S1") and "lack of keys on offer to S1" in summary


def test_the_station_with_the_dearest_keys_limits_the_network_whichever_is_lowest():
    instance = make_instance([[1.0] * 12, [10.0] * 12], switch_s=0)
    result = satqkd.solve(instance, "colgen")
    # A slot is worth the same to both, so π₀ = 10·π₁, and π₀ + π₁ = 1.
    assert result.prices[0] == pytest.approx([10 / 11, 1 / 11], abs=1e-3)
    for lowest in ("S0", "S1"):
        assert diagnose(instance, replace(result, binding_stations=(lowest,))).limit()[0] == "S0"


def test_weights_that_are_populations_keep_significant_digits(cli):
    summary = solve(cli, make_instance([[61.7, 61.7]], weights=[1e6]), "--solver", "greedy")
    assert "Objective  0.0001234" in summary and "keys per unit of weight" in summary
    assert cli("check", "case.json", "run/schedule.csv").out == "valid, objective 0.0001234000\n"


@pytest.mark.parametrize(
    ("keys", "initial_keys", "objective", "received", "remark"),
    [
        ([[1], [1]], [0, 0], 0, [0, 1], "No keys go to S0"),
        ([[1], [1]], [990, 2000], 991, [1, 0], "initial stock alone gives 99.90%"),
    ],
)
def test_an_objective_that_misleads_is_explained(keys, initial_keys, objective, received, remark):
    (found,) = explain_objective(
        make_instance(keys, initial_keys=initial_keys), objective, np.array(received)
    )
    assert remark in found


def test_finite_keys_lead_with_the_objective(cli):
    cli("solve", "uk-week", "--solver", "greedy", "--no-report", "--out", "run")
    summary = cli("finite-keys", "uk-week", "run/schedule.csv", "--out", "finite").out
    assert summary.startswith("Finite objective, a block per transfer: 0\n")
    assert "is large enough for a finite key" in summary
    page = Path("finite/report.html").read_text()
    assert page.index("Finite objective") < page.index("Keys kept")


def test_a_remnant_of_a_price_is_0_unless_the_station_is_that_much_heavier():
    instance = make_instance([[1], [1], [1]], weights=[1, 1, 1e5])
    result = replace(satqkd.solve(instance, "greedy"), prices=np.array([[0.5, 2e-5, 5e-6]]))
    assert diagnose(instance, result).store_prices() == [0.5, 0, 5e-6]


def test_a_spread_does_not_explain_an_objective_of_0_beside_a_higher_median():
    instance = make_instance([[1], [1]])
    for objectives, explained in (([0, 0, 4, 5], False), ([0, 0, 0, 5], True)):
        index = np.array(objectives, float)[:, None]
        assert bool(spread_notes(Spread(instance, index, np.hstack([index, index])))) == explained
