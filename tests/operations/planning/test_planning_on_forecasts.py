import csv
from dataclasses import replace

import numpy as np
import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import DAY_S, HOUR_S, format_time, parse_time
from satqkd.environment.inputs import load_instance, load_scenario
from satqkd.environment.stations.site import UK_SITES
from satqkd.environment.weather.base import ClearSky, Weather
from satqkd.environment.weather.synthetic import SyntheticWeather
from satqkd.formulation.evaluator import evaluate
from satqkd.formulation.files.schedule_file import read_schedule
from satqkd.formulation.supply.grid import Grid
from satqkd.operations.planning import replay as replay_module
from satqkd.operations.planning.choosing import choose
from satqkd.operations.planning.plan import plan
from satqkd.operations.planning.replay import replay
from satqkd.operations.planning.replay_report import replay_notes
from satqkd.operations.planning.statistical import PRIOR_PERCENT, StatisticalForecast
from satqkd.solvers.passes.transfers import arrivals
from support.tiny import make_instance, tiny_instance
from support.values import index_value

SITES = tuple(site for site in UK_SITES if site.name in ("Bristol", "London", "Thurso", "York"))
NAMES = [site.name for site in SITES]
START_S = parse_time("2022-01-17")
CAUSAL = ("seasonal", "myopic", "clear-sky")


def scenario_of(**values):
    named = {key.replace("__", "."): value for key, value in values.items()}
    return load_scenario("uk-week").with_values({"stations": SITES} | named)


def write_cloud(path, times_s, cover):
    rows = (",".join(map(str, [format_time(t), *own])) for t, own in zip(times_s, cover, strict=True))
    path.write_text("\n".join([",".join(["time", *(f"{name} cloud_percent" for name in NAMES)]), *rows]))
    return path


def write_forecast(path, start_s, hours, clear):
    times_s = start_s + HOUR_S * np.arange(hours)
    return write_cloud(path, times_s, [[0 if name == clear else 100 for name in NAMES]] * hours)


def first_window_s(noon_s):
    clear = load_instance(scenario_of(weather__source="clear"))
    return min(window.start_s for window in clear.windows if window.start_s > noon_s)


def spans(schedule, before_s=np.inf):
    return [(t.station, t.start_s, t.end_s) for t in schedule if t.start_s < before_s]


@pytest.mark.filterwarnings("ignore::satqkd.common.errors.InputWarning")
@pytest.mark.parametrize(("lead_s", "nights"), [(1800, 1), (30 * HOUR_S, 1), (1800, 2)])
def test_changing_later_weather_never_changes_an_earlier_plan(tmp_path, lead_s, nights):
    times_s = np.arange(START_S - 20 * DAY_S, START_S + 40 * DAY_S, HOUR_S)
    # A gap that is filled with the record's mean is one more way for the future to leak.
    times_s = times_s[(times_s < START_S - 3 * DAY_S) | (times_s > START_S - 2 * DAY_S)]
    cover = np.column_stack([SyntheticWeather(SITES, 1).cover_percent(name, times_s) for name in NAMES])
    # Change every hour after the plan is made that covers the fourth midnight.
    midnight_s = START_S + 4 * DAY_S
    made_s = first_window_s(midnight_s - DAY_S // 2) - lead_s
    changed = np.where(times_s[:, None] > made_s, [100, 0, 0, 100], cover)
    one, other = (
        replay(
            scenario_of(
                horizon__end="2022-01-26",
                weather__file=write_cloud(tmp_path / f"{k}.csv", times_s, own),
                weather__long_gaps="mean",
            ),
            policies=CAUSAL,
            lead=f"{lead_s}s",
            nights=nights,
        ).runs
        for k, own in enumerate([cover, changed])
    )
    committed_s = midnight_s + (nights - 0.5) * DAY_S
    for policy in CAUSAL:
        earlier = spans(one[policy].schedule, committed_s)
        assert earlier[-1][2] > midnight_s and earlier == spans(other[policy].schedule, committed_s)
    assert spans(one["seasonal"].schedule) != spans(other["seasonal"].schedule)


@pytest.mark.parametrize(("step_h", "lead"), [(1, "1s"), (1, "30min"), (3, "61min")])
def test_no_plan_sees_the_observation_that_scores_it(tmp_path, step_h, lead):
    """Cloud that a plan cannot know must not change it, though it was observed before the plan was made."""
    times_s = np.arange(START_S - 9 * DAY_S + 12 * HOUR_S, START_S + 6 * DAY_S, step_h * HOUR_S)
    cover = np.column_stack([SyntheticWeather(SITES, 1).cover_percent(name, times_s) for name in NAMES])
    start_s = START_S + 3 * DAY_S - 10 * 60  # The one pass before noon opens at 23:58.
    span = {"horizon__start": format_time(start_s), "horizon__end": format_time(start_s + 12 * HOUR_S)}
    schedules, plans = [], []
    for clear in ("Bristol", "London"):
        cover[np.searchsorted(times_s, start_s) - 1] = [0 if name == clear else 100 for name in NAMES]
        scenario = scenario_of(weather__file=write_cloud(tmp_path / f"{clear}.csv", times_s, cover), **span)
        schedules.append(replay(scenario, policies=["seasonal"], lead=lead).runs["seasonal"].schedule)
        plans.append(spans(plan(scenario).schedule))
    assert plans[0] != plans[1]  # A plan for real flight does use that observation.
    assert spans(schedules[0]) == spans(schedules[1]) != []


def test_shares_are_of_the_gain_whatever_the_stock():
    def shares(index):
        sites = tuple(site.model_copy(update={"initial_keys": 64 + index * site.weight}) for site in SITES)
        replayed = replay(scenario_of(stations=sites), policies=["foresight", "clear-sky"], solver="greedy")
        (best, own), base = replayed.rows(), index * len(replayed.instance.checkpoints_s)
        expected = (own["objective"] - base) / (best["objective"] - base)
        assert own["share_of_foresight"] == pytest.approx(expected)
        return expected

    assert shares(100_000) == pytest.approx(shares(0), abs=0.1)


def test_a_replay_flies_what_plan_would_have_said():
    scenario = scenario_of()
    flown = replay(scenario, policies=["seasonal"], lead="1h").runs["seasonal"].schedule
    noon_s = START_S + 2 * DAY_S + 12 * HOUR_S
    at_s = first_window_s(noon_s) - HOUR_S
    past = [transfer for transfer in flown if transfer.end_s <= at_s]
    stock = dict(zip(NAMES, 64 + evaluate(load_instance(scenario), past).station_keys, strict=True))
    made = plan(scenario, at=format_time(at_s), stock=stock)
    assert made.schedule and spans(made.schedule) == spans(flown[len(past) :], noon_s + DAY_S)


def test_only_a_seasonal_outlook_stocks_thurso_before_its_blackout():
    scenario = scenario_of(horizon__start="2022-05-02", horizon__end="2022-07-18", weather__source="clear")
    runs = replay(scenario, policies=["seasonal", "myopic"], nights=3).runs
    thurso = {name: run.evaluation.station_keys[NAMES.index("Thurso")] for name, run in runs.items()}
    assert thurso["seasonal"] > 1.3 * thurso["myopic"]
    assert runs["seasonal"].objective > 1.1 * runs["myopic"].objective


def test_a_station_beyond_help_does_not_leave_the_others_unserved():
    scenario = scenario_of(horizon__start="2022-06-01", horizon__end="2022-06-15", weather__source="clear")
    run = replay(scenario, policies=["seasonal"]).runs["seasonal"]
    levels = np.delete(run.evaluation.station_keys / [site.weight for site in SITES], NAMES.index("Thurso"))
    assert run.objective == 0 and levels.min() > 0.5 * levels.max()


def test_a_plan_follows_the_forecast_and_the_stock(tmp_path):
    at_s = START_S + 18 * HOUR_S

    def best_served(**options):
        return max(
            plan(scenario_of(), at=format_time(at_s), **options).schedule, key=lambda t: t.keys
        ).station

    for name in ("Bristol", "London"):
        assert best_served(forecast_files=[write_forecast(tmp_path / "f.csv", at_s, 40, name)]) == name
        assert best_served(stock=dict.fromkeys(NAMES, 1e5) | {name: 64}) == name


def test_full_cloud_in_the_forecast_books_no_telescope(tmp_path):
    overcast = write_forecast(tmp_path / "f.csv", START_S, 200, None)
    made = plan(scenario_of(), forecast_files=[overcast])
    assert not made.schedule and "No transfer would yield a key" in made.instance.notes[1]
    made.write(tmp_path)
    assert read_schedule(tmp_path / "schedule.csv") == ()


def test_plans_say_when_their_keys_leave_out_slant_cloud(tmp_path):
    half = write_cloud(tmp_path / "f.csv", START_S + HOUR_S * np.arange(200), np.full((200, 4), 50))
    upright, slanted = (scenario_of(horizon__end="2022-01-20", link__slant_cloud=on) for on in (False, True))

    def keys_and_note(scenario, files=()):
        instance = plan(scenario, forecast_files=files).instance
        return sum(w.keys.sum() for w in instance.windows), "leave out link.slant" in str(instance.notes)

    keys, noted = keys_and_note(upright)
    assert not noted and keys_and_note(slanted) == (keys, True)
    keys, noted = keys_and_note(slanted, [half])
    assert not noted and 0 < keys < 0.9 * keys_and_note(upright, [half])[0]
    for scenario in (upright, slanted):
        notes = replay_notes(replay(scenario, policies=["clear-sky"]))
        assert ("Scores count link.slant_cloud" in str(notes)) == (scenario is slanted)


def test_a_replay_takes_the_newest_forecast_issued_by_then(tmp_path):
    write_forecast(tmp_path / "2022-01-16T1200Z.csv", START_S - DAY_S, 400, "London")
    write_forecast(tmp_path / "2022-01-20T2345Z.csv", START_S - DAY_S, 400, "Bristol")
    scenario = scenario_of(weather__source="clear")
    replayed = replay(scenario, policies=["seasonal"], forecast_files=[tmp_path / "2022*.csv"])
    schedule = replayed.runs["seasonal"].schedule
    served = [
        max((t for t in schedule if abs(t.start_s - START_S - day * DAY_S) < HOUR_S), key=lambda t: t.keys)
        for day in range(1, 7)
    ]
    assert [transfer.station for transfer in served] == ["London"] * 4 + ["Bristol"] * 2


def test_doubtful_forecasts_are_refused_or_flagged(tmp_path):
    stale = write_forecast(tmp_path / "old.csv", START_S - 9 * DAY_S, 48, "York")
    with pytest.raises(InputError, match=r"old\.csv: no forecast"):
        plan(scenario_of(), forecast_files=[stale])
    with pytest.raises(InputError, match=r"old\.csv.*when each forecast was issued"):
        replay(scenario_of(), forecast_files=[stale])
    with pytest.warns(InputWarning, match="only part"):
        plan(
            scenario_of(), nights=5, forecast_files=[write_forecast(tmp_path / "f.csv", START_S, 30, "York")]
        )
    with pytest.warns(InputWarning, match="season alone"):
        plan(scenario_of(weather__file=stale))


class Unknown(Weather):
    def cover_percent(self, station_name, times_s):
        return np.full(len(times_s), np.nan)


def test_the_statistical_forecast_has_a_prior_learns_a_climate_and_has_skill():
    later_s = START_S + np.array([HOUR_S, 100 * DAY_S])
    assert np.all(StatisticalForecast(Unknown(), NAMES, START_S).cover_percent(later_s) == PRIOR_PERCENT)
    assert StatisticalForecast(ClearSky(), NAMES, START_S).cover_percent(later_s).max() < 2
    weather, errors = SyntheticWeather(SITES, 0), []
    for issued_s in range(START_S, START_S + 60 * DAY_S, 2 * DAY_S):
        times_s = issued_s + HOUR_S * np.array([1, 120])
        truth = np.column_stack([weather.cover_percent(name, times_s) for name in NAMES])
        errors.append(StatisticalForecast(weather, NAMES, issued_s).cover_percent(times_s) - truth)
    near, far = np.sqrt(np.mean(np.square(errors), axis=(0, 2)))
    assert near < 0.75 * far < 0.75 * 45


def test_a_light_station_gets_a_short_turn_and_not_the_whole_pass():
    grid = Grid.of(make_instance(np.ones((2, 12)), weights=[1, 0.1]))
    turns = np.bincount(choose(grid, index_value(grid)) + 1)
    assert turns.tolist() == [1, 10, 1]


@pytest.mark.parametrize("seed", range(25))
def test_chosen_passes_can_be_flown_and_no_single_transfer_improves_them(seed):
    grid = Grid.of(tiny_instance(seed))
    index, switch = index_value(grid), grid.switch_slots
    chosen = choose(grid, index) if grid.num_slots else grid.idle()
    grid.evaluate(chosen)

    def worth(assignment):
        """The soft minimum as it is defined, and not by the planner's differences."""
        levels = np.cumsum(arrivals(grid, assignment)[:-1], axis=0) * index.per_key
        return -5 * np.log((index.shares * np.exp(-levels / 5)).sum(axis=1)).sum()

    value = worth(chosen)
    for first, last in zip(grid.pass_start[:-1], grid.pass_start[1:], strict=True):
        for a, b, n in np.ndindex(last, last + 1, grid.num_stations):
            if first <= a < b:
                other = chosen.copy()
                other[max(first, a - switch) : min(last, b + switch)] = -1
                other[a:b] = n
                assert worth(other) <= value + 1e-6


def test_the_replay_command_writes_schedules_that_score_as_it_says(cli, tmp_path):
    assert cli("replay", "uk-week", "--time-limit", 0.5, "--out", "out").status == 0
    rows = list(csv.DictReader((tmp_path / "out/policies.csv").read_text().splitlines()))
    assert [row["policy"] for row in rows] == ["foresight", *CAUSAL]
    instance = load_instance("uk-week")
    for row in rows:
        objective = evaluate(
            instance, read_schedule(tmp_path / "out" / row["policy"] / "schedule.csv")
        ).objective
        assert float(row["objective"]) == pytest.approx(objective) and objective <= float(rows[0]["bound"])
    assert "past observations only" in (tmp_path / "out/report.html").read_text()


def test_ctrl_c_keeps_the_policies_that_had_finished(cli, tmp_path, monkeypatch):
    solve = replay_module.solve
    monkeypatch.setattr(
        replay_module, "solve", lambda i, *_, **__: replace(solve(i, "greedy"), status="interrupted")
    )
    assert cli("replay", "uk-week", "--policies", "foresight,myopic", "--out", "out").status == 130
    assert [row.split(",")[0] for row in (tmp_path / "out/policies.csv").read_text().split()] == [
        "policy",
        "myopic",
    ]


def test_the_plan_command(cli, tmp_path):
    outcome = cli("plan", "uk-month", "--at", "2022-01-10T23:30", "--out", "out")
    starts_s = [transfer.start_s for transfer in read_schedule(tmp_path / "out/schedule.csv")]
    assert outcome.status == 0 and "statistical forecast" in outcome.out
    assert parse_time("2022-01-10T23:30") < starts_s[0] and starts_s[-1] < parse_time("2022-01-11T23:30")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "--at", "2030-01-01"], "outside the horizon"),
        (["plan", "--at", "soon"], "at: 'soon'"),
        (["plan", "--forecast", "missing.csv"], "missing.csv"),
        (["replay", "--policies", "seasnal"], "did you mean 'seasonal'"),
        (["replay", "--warm-up", "2w"], "shorter than the horizon"),
        (["replay", "--lead", "3"], "lead: '3'"),
        (["replay", "--time-limit", "0"], "time limit"),
    ],
)
def test_bad_options_are_named(cli, arguments, message):
    outcome = cli(*arguments, "uk-week")
    assert outcome.status == 2 and message in outcome.err
