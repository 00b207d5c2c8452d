"""What a researcher hands to the API in a notebook, and what comes back."""

import pickle
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import optuna
import pandas as pd
import pydantic
import pytest

import satqkd
from satqkd.common.times import to_datetime
from satqkd.experiments.comparison.verdict import verdict
from satqkd.formulation.files.params_file import read_params
from support.examples import write_inputs
from support.tiny import make_instance
from support.toy_solvers import DIAL, ramp

DAYS = {"start": "2022-01-17", "end": "2022-01-19"}
STATIONS = [
    {"name": "London", "lat": 51.5, "lon": -0.125, "height_m": 15.0},
    {"name": "York", "lat": 54.0, "lon": -1.1, "height_m": np.nan},
]


@pytest.fixture(scope="module")
def week():
    return satqkd.solve("uk-week", "greedy")


def keys_of(instance):
    return [(w.station, w.start_s, w.keys.tolist()) for w in instance.windows]


@pytest.mark.parametrize("form", [list, pd.DataFrame, lambda rows: pd.DataFrame(rows).set_index("name")])
def test_stations_as_a_table_are_read_as_in_a_file(tmp_path, form):
    pd.DataFrame(STATIONS).to_csv(tmp_path / "stations.csv", index=False)
    from_file = satqkd.Scenario(network={"file": tmp_path / "stations.csv"}).sites
    assert satqkd.Scenario(stations=form(STATIONS)).sites == from_file
    assert satqkd.Scenario().with_values({"stations": form(STATIONS)}).sites == from_file
    assert pickle.loads(pickle.dumps(satqkd.Scenario(network={"file": form(STATIONS)}))).sites == from_file


def test_a_fault_in_a_table_has_the_message_that_it_has_in_a_file(tmp_path):
    frame = pd.DataFrame(STATIONS).assign(lat=[51.5, 154])
    frame.to_csv(tmp_path / "stations.csv", index=False)
    faults = []
    for table in (frame, tmp_path / "stations.csv"):
        with pytest.raises(satqkd.InputError) as caught:
            _ = satqkd.Scenario(network={"file": table}).sites
        faults.append((caught.value.place, caught.value.cause))
    assert faults[0] == faults[1] and "line 3" in faults[0][0]


def test_a_scenarios_file_still_refuses_a_key_that_only_a_table_may_have(tmp_path):
    (tmp_path / "own.toml").write_text('[[stations]]\nname = "A"\nlat = 50\nlon = 0\n')
    with pytest.raises(satqkd.InputError, match="unknown key 'lat'"):
        satqkd.load_scenario(tmp_path / "own.toml")


def test_cloud_and_rates_as_frames_build_the_instance_that_their_files_do(tmp_path):
    write_inputs(tmp_path)
    cloud = pd.read_csv(tmp_path / "cloud.csv", index_col=0, parse_dates=True).rename_axis(None)
    base = satqkd.Scenario(horizon=DAYS, stations=STATIONS)
    files = base.with_values({"weather.file": tmp_path / "cloud.csv", "link.table": tmp_path / "rates.csv"})
    tabled = base.with_values({"link": satqkd.Link(table=pd.read_csv(tmp_path / "rates.csv"))})
    built = (
        satqkd.build_instance(tabled, weather=cloud),
        satqkd.load_instance(tabled.with_values({"weather": cloud})),
    )
    assert keys_of(built[0]) == keys_of(built[1]) == keys_of(satqkd.build_instance(files))
    swept = satqkd.sweep(tabled, candidates=[{"name": "Leeds", "lat": 53.8, "lon": -1.5}], solver="greedy")
    assert len(swept.rows) == 2


def test_every_other_table_may_be_a_frame(tmp_path):
    write_inputs(tmp_path)
    scenario = satqkd.load_scenario(tmp_path / "m.toml")

    def rows(read):
        made = satqkd.plan(scenario, stock=read("stock.csv"), forecast_files=read("forecast.csv"))
        shared = satqkd.share_between_pairs(scenario, read("schedule.csv"), demand=read("pairs.csv"))
        chosen = satqkd.site(scenario, budget=3, costs=read("costs.csv"), solver="greedy", time_limit_s=0.1)
        kept = satqkd.ledger(scenario, read("deliveries.csv"), at="2022-01-18", consumption=read("used.csv"))
        return made.rows(), shared.rows(), chosen.costs, kept.rows()

    assert rows(lambda name: pd.read_csv(tmp_path / name)) == rows(tmp_path.joinpath)


def test_a_schedule_is_taken_back_in_every_form_that_it_is_given_out(week):
    frame = pd.DataFrame(week.rows())
    parsed = frame.assign(start=pd.to_datetime(frame.start), end=pd.to_datetime(frame.end))
    dated = [satqkd.Transfer(t.station, to_datetime(t.start_s), to_datetime(t.end_s)) for t in week.schedule]
    instance = satqkd.load_instance("uk-week")
    for form in (week, week.rows(), frame, parsed, dated):
        assert satqkd.evaluate(instance, form).objective == week.objective
        assert satqkd.solve(instance, "greedy", warm_start=form).warm_start == week.schedule
    assert len(satqkd.timetable("uk-week", week).pointings) == len(week.schedule)
    plan = satqkd.plan("uk-week")
    assert satqkd.sample_spread("uk-week", pd.DataFrame(plan.rows()), samples=2).is_plan
    assert satqkd.count_finite_keys("uk-week", plan).is_plan


def test_a_datetime_serves_wherever_a_time_does():
    scenario = satqkd.load_scenario("uk-week")
    start = datetime.fromtimestamp(scenario.horizon.start_s, UTC)
    span, span_s = (
        (start, start + timedelta(1)),
        (scenario.horizon.start_s, scenario.horizon.start_s + 86_400),
    )
    for whole in (satqkd.load_instance(scenario), satqkd.build_geometry(scenario)):
        assert repr(whole.between(*span)) == repr(whole.between(*span_s))
    assert scenario.between(*span) == scenario.between(*span_s)
    assert satqkd.Limit(*span) == satqkd.Limit(*span_s)
    assert satqkd.Window("A", start, [1.0]).start_s == span_s[0]


def test_stock_deliveries_and_convergence_come_with_times_and_names(week, tmp_path):
    stock, evaluation = pd.DataFrame(week.rows("stock")), satqkd.evaluate("uk-week", week)
    last = stock[stock.time == stock.time.max()]
    assert last.stock.tolist() == pytest.approx(evaluation.stock_keys[-1])
    first = week.schedule[0]
    after = stock.set_index(["time", "store"]).stock[first.row()["end"], first.station]
    assert after == pytest.approx(64 + first.keys)
    totals = pd.DataFrame(week.rows("deliveries")).groupby("store")["keys"].sum()
    assert totals.to_dict() == pytest.approx(week.station_keys)
    assert week.rows("convergence")[-1]["objective"] == pytest.approx(week.objective)
    satqkd.write_result(week, tmp_path)
    with pytest.raises(satqkd.InputError, match=r"satqkd\.evaluate"):
        satqkd.read_result(tmp_path).rows("stock")


def test_under_a_demand_the_stock_is_what_is_left_after_the_draw():
    instance = replace(make_instance([[100.0, 0]], weights=[8640]), objective="served")
    asked = 8640 * (instance.end_s - instance.start_s) / 86_400
    rows = satqkd.solve(instance, "greedy").rows("stock")
    assert rows[-1]["stock"] - rows[0]["stock"] == pytest.approx(100 - asked)


@pytest.mark.parametrize(
    "make", [lambda: satqkd.Scenario(reserve_keys=-1), lambda: satqkd.Link(efficiency=2)]
)
def test_a_bad_setting_is_an_input_error_and_still_a_validation_error(make):
    with pytest.raises(satqkd.InputError, match=r"(reserve_keys|efficiency): should be") as caught:
        make()
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, pydantic.ValidationError) and len(copy.errors()) == len(copy.faults) == 1


@pytest.mark.parametrize(
    "call",
    [
        lambda: satqkd.solve(42),
        lambda: satqkd.solve("uk-week", 42),
        lambda: satqkd.solve("uk-week", params=[1]),
        lambda: satqkd.evaluate("uk-week", 42),
        lambda: satqkd.evaluate("uk-week", [{"station": "York"}]),
        lambda: satqkd.compare(42),
        lambda: satqkd.compare("uk-week", seeds="2"),
        lambda: satqkd.plan(satqkd.load_instance("uk-week")),
        lambda: satqkd.plan("uk-week", stock=42),
        lambda: satqkd.build_instance("uk-week"),
        lambda: satqkd.save_figures(42, "."),
        lambda: satqkd.tune(study=optuna.create_study()),
    ],
)
def test_an_argument_of_the_wrong_kind_is_an_input_error(call):
    with pytest.raises(satqkd.InputError):
        call()


def test_a_solver_is_named_alike_in_every_function_and_command(cli, tmp_path):
    (tmp_path / "best.toml").write_text('solver = "greedy"\npatience = 1.5\n')
    instance = satqkd.load_instance("uk-week")
    result = satqkd.solve(instance, "greedy", params={"patience": 1.5})
    forms = ["greedy:patience=1.5", ("greedy", {"patience": 1.5}), tmp_path / "best.toml", result]
    assert all(satqkd.solve(instance, form).params == result.params for form in forms)
    assert satqkd.study(instance, solver=forms[1]).objective == result.objective
    compared = satqkd.compare(instance, [*forms[1:], "greedy:untuned"])
    assert [run.result.params["patience"] for run in compared.runs] == [1.5, 1.5, 1.5, 4]
    best = max(compared.runs, key=lambda run: run.result.objective)
    assert verdict(compared)[0].startswith(best.entrant)
    assert "too small" in verdict(compared)[1]
    for name in ("best.toml", "greedy:untuned:patience=1.5"):
        assert cli("solve", "uk-week", "--solver", name, "--no-report", "--out", "out").status == 0
        assert satqkd.read_result("out").params == result.params


def test_the_solvers_and_their_parameters_are_listed():
    rows = pd.DataFrame(satqkd.list_solvers()).set_index(["solver", "parameter"])
    assert rows.loc["greedy", "patience"][["default", "tunable"]].tolist() == [4.0, True]
    assert "7d" in rows.tuned_defaults["rolling", "window_days"]


def test_a_tuning_gives_a_study_for_each_round_and_follows_its_verdict(tmp_path):
    storage = optuna.storages.InMemoryStorage()
    tuning = satqkd.tune(
        [ramp(k) for k in range(12)], DIAL, trials=8, round_trials=4, storage=storage, reference_s=0
    )
    assert len(optuna.load_study(study_name="satqkd", storage=storage).trials) == 8
    rows = pd.DataFrame(tuning.rows())
    assert [study.best_value for study in tuning.studies] == rows.groupby("round").value.min().tolist()
    assert satqkd.solve(ramp(0), tuning).params.items() >= tuning.params.items()
    assert tuning.params != tuning.task.defaults
    assert "Which parameters beat those of dial, on horizons of" in tuning._repr_html_()

    means = {name: ([0.1, 0.1, 0.1], [0.5, 0.6, 0.55]) for name in tuning.holdout.means}
    worse = replace(tuning, holdout=replace(tuning.holdout, means=means, pairs=()))
    worse.write(tmp_path, report=False)
    assert read_params(tmp_path / "best.toml").params == worse.params == tuning.task.params({})
    assert (
        "Only a call with `out`" in replace(tuning, holdout=None, interrupted=True, is_stored=False).verdict
    )


def test_failed_runs_warn_and_show():
    def fail(run, params):
        raise KeyError("x")

    with pytest.warns(satqkd.InputWarning, match="1 of the 1 runs failed"):
        compared = satqkd.compare(ramp(0), satqkd.Solver("broken", "", satqkd.Params, fail))
    assert "1 failed" in repr(compared) and "Every run failed" in compared._repr_html_()


def test_a_stoppable_loop_ends_and_keeps_the_interrupted_result():
    def interrupt(run, params):
        if run.seed == 1:
            raise KeyboardInterrupt

    solver, results = satqkd.Solver("stopped", "", satqkd.Params, interrupt), []
    with satqkd.stoppable():
        for seed in range(4):
            results.append(satqkd.solve(ramp(0), solver, seed=seed))
    assert [result.status == "interrupted" for result in results] == [False, True]
    assert len([satqkd.solve(ramp(0), solver, seed=seed) for seed in range(4)]) == 4


def test_a_cell_shows_summaries_figures_and_progress(week, capsys, tmp_path):
    scenario = satqkd.Scenario(name="<b>", horizon=DAYS)
    for shown in (scenario, satqkd.load_instance(scenario), satqkd.solve(scenario, "greedy", progress=True)):
        assert len(html := shown._repr_html_()) < 2000 and "<b><" not in html and "<table>" in html
    assert "solve:" in capsys.readouterr().err and len(repr(satqkd.build_geometry(scenario))) < 100
    assert week.figures()["stock"]._repr_png_().startswith(b"\x89PNG")
    assert tmp_path / "stock.svg" in satqkd.save_figures(week, tmp_path, file_format="svg")


def test_a_script_has_no_bar_though_it_imports_the_kernel(capsys, monkeypatch):
    pytest.importorskip("ipykernel")
    monkeypatch.setattr("satqkd.common.progress._QUICK_S", 0)
    satqkd.solve("uk10-2days", "greedy")
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("IPython.get_ipython", lambda: type("Shell", (), {"kernel": 1}))
    satqkd.solve("uk10-2days", "greedy")
    assert "solve:" in capsys.readouterr().err


def test_a_result_keeps_its_warnings_for_its_report(tmp_path):
    with pytest.warns(satqkd.InputWarning):
        plan = satqkd.plan("uk-week", stock=pd.Series(0, satqkd.load_instance("uk-week").store_names))
    plan.write(tmp_path)
    assert "below the reserve" in plan._repr_html_()
    assert "</b> the stock (as given) is below the reserve" in (tmp_path / "report.html").read_text("utf-8")


def test_a_rate_for_each_sample_is_a_link_model():
    scenario = satqkd.Scenario(horizon=DAYS, stations=STATIONS, weather={"source": "clear"})
    windows = satqkd.build_geometry(scenario).windows
    instance = satqkd.build_instance(scenario, rate=lambda window: 256.0 * (window.azimuth_deg < 180))
    eastern_s = sum((window.azimuth_deg < 180).sum() for window in windows)
    assert (
        0 < sum(w.keys.sum() for w in instance.windows) == eastern_s < sum(len(w.range_km) for w in windows)
    )
    with pytest.raises(satqkd.InputError, match="for each of the"):
        satqkd.build_instance(scenario, rate=lambda window: [1.0])


def test_verify_takes_a_result_or_its_folder(tmp_path):
    result = satqkd.solve(ramp(0), "lagrangian", work_limit=20)
    result.write(tmp_path)
    assert (
        satqkd.verify(ramp(0), result)
        == satqkd.verify(ramp(0), tmp_path)
        == pytest.approx(result.certified_bound)
    )
    with pytest.raises(satqkd.InputError):
        satqkd.verify(ramp(0), replace(result, certified_bound=result.base))
