import numpy as np
import pytest

from satqkd.common.times import parse_time
from satqkd.environment.build import build_instance
from satqkd.environment.geometry.tracks import build_geometry
from satqkd.environment.inputs import load_scenario
from satqkd.environment.link.finite_key import DecoyProtocol
from satqkd.formulation.schedule import Transfer
from satqkd.operations.scoring.finite_keys import count_finite_keys
from satqkd.solvers.core.solve import solve
from support.schedules import write_schedule

MONDAY_S = parse_time("2022-01-24")


@pytest.fixture(scope="module")
def scenario():
    return load_scenario("uk-week").with_values({"horizon.end": "2022-01-26"})


@pytest.fixture(scope="module")
def result(scenario):
    return solve(build_instance(scenario), "greedy")


def test_the_model_count_is_the_evaluators(scenario, result):
    count = count_finite_keys(scenario, result.schedule)
    assert count.model.traffic_index == pytest.approx(result.traffic_index)
    assert [t.keys for t in count.schedule] == pytest.approx([t.keys for t in result.schedule])


def test_pooling_recovers_part_of_what_short_blocks_lose(scenario, result):
    count = count_finite_keys(scenario, result.schedule)
    finite, asymptotic = count.finite, count.asymptotic
    assert 0 < finite["transfer"].keys < finite["checkpoint"].keys < asymptotic["checkpoint"].keys
    assert np.all(finite["transfer"].block_keys <= asymptotic["transfer"].block_keys)
    classes = count.by_length()
    assert sum(own.transfers for own in classes) == len(result.schedule)
    assert sum(own.finite_keys for own in classes) == pytest.approx(finite["transfer"].keys)


def test_trimming_saves_a_block_from_its_noisy_seconds(scenario, result):
    whole = count_finite_keys(scenario.with_values({"finite_key.trim_blocks": False}), result.schedule)
    gains = count_finite_keys(scenario, result.schedule).finite["checkpoint"].block_keys
    gains = gains - whole.finite["checkpoint"].block_keys
    assert gains.min() > -1e-6 and gains.max() > 1


def test_a_block_is_the_loss_of_its_seconds_and_cloud_shortens_it(scenario, tmp_path):
    hours = [f"2022-01-{day}T{hour:02}:00Z,40" for day in range(17, 27) for hour in range(24)]
    (tmp_path / "cloud.csv").write_text("\n".join(["time,cloud_percent", *hours]))
    london = [site for site in scenario.sites if site.name == "London"]
    cloudy = scenario.with_values({"stations": london, "weather.file": tmp_path / "cloud.csv"})
    cloudy = cloudy.with_values({"finite_key.trim_blocks": False})
    transfer = Transfer("London", MONDAY_S - 30, MONDAY_S + 150)
    count = count_finite_keys(cloudy, [transfer])

    (seen,) = build_geometry(cloudy).between(transfer.start_s, transfer.end_s).windows
    protocol = DecoyProtocol(cloudy.link, cloudy.finite_key)
    counts = protocol.counts(cloudy.link.loss_db(seen.elevation_deg, seen.range_km), np.full(180, 0.6))

    def keys(seconds):
        return (
            protocol.key_length(*(c[seconds].sum(axis=0, keepdims=True) for c in counts)).secret_bits[0] / 256
        )

    # The transfer straddles a checkpoint: as one block it counts after it, and pooled it is cut there.
    assert keys(slice(None)) > 0
    assert count.finite["transfer"].traffic_index == pytest.approx([0, keys(slice(None)) / 0.393])
    pools = np.cumsum([keys(slice(30)), keys(slice(30, None))])
    assert count.finite["checkpoint"].traffic_index == pytest.approx(pools / 0.393)


@pytest.mark.parametrize("command", ["finite-keys", "spread", "pairs"])
def test_commands_take_an_empty_schedule_and_name_a_broken_line(cli, tmp_path, command):
    write_schedule((), tmp_path / "empty.csv")
    assert cli(command, "uk-week", "empty.csv", "--out", "out").status == 0
    write_schedule((Transfer("York", MONDAY_S - 31, MONDAY_S),), tmp_path / "bad.csv")
    outcome = cli(command, "uk-week", "bad.csv")
    assert outcome.status == 2 and "bad.csv: row 2" in outcome.err


def test_the_command_says_whose_gap_it_is(cli, tmp_path):
    write_schedule((Transfer("London", MONDAY_S - 90, MONDAY_S),), tmp_path / "schedule.csv")
    outcome = cli("finite-keys", "uk-week", "schedule.csv", "--out", "out")
    assert "asymptotic scheduling model" in outcome.out
    assert "asymptotic scheduling model" in (tmp_path / "out/report.html").read_text()
    assert len((tmp_path / "out/finite_keys.csv").read_text().splitlines()) == 6
