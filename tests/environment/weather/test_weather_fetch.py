"""`weather fetch` against a stand-in on the loopback interface. No test reaches the real service."""

import json
import os
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import pytest

from satqkd.common.errors import InputError, InputWarning
from satqkd.common.times import DAY_S, HOUR_S, parse_time
from satqkd.environment.inputs import load_scenario
from satqkd.environment.stations.site import UK_SITES
from satqkd.environment.weather import open_meteo
from satqkd.environment.weather.fetch import fetch_weather
from satqkd.environment.weather.settings import WeatherSettings
from satqkd.environment.weather.source import load_weather

START_S = parse_time("2022-03-01")


def cloud(latitude_deg, time_s):
    return (round(latitude_deg) + time_s // HOUR_S) % 101


class Service(BaseHTTPRequestHandler):
    """Gives the `scripted` replies first, and then what was asked for."""

    def do_GET(self):
        address = urlsplit(self.path)
        query = dict(parse_qsl(address.query))
        self.server.requests.append({"path": address.path, **query})
        times_s = range(parse_time(query["start_date"]), parse_time(query["end_date"]) + DAY_S, HOUR_S)
        hourly = {"time": list(times_s), "cloud_cover": [cloud(float(query["latitude"]), t) for t in times_s]}
        script = self.server.scripted.pop(0) if self.server.scripted else (200, {"hourly": hourly})
        if script == "silence":
            threading.Event().wait(1)
            return
        status, document = (200, {"hourly": hourly}) if script == "cut" else script
        body = document if isinstance(document, bytes) else json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:20] if script == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.requests, server.scripted, server.waits_s = [], [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
        monkeypatch.setattr(open_meteo, "HISTORY_URL", f"{server.url}/v1/archive")
        monkeypatch.setattr(open_meteo, "FORECAST_URL", f"{server.url}/v1/forecast")
        clock = SimpleNamespace(sleep=server.waits_s.append, time=time.time, monotonic=time.monotonic)
        monkeypatch.setattr(open_meteo, "time", clock)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def fetch(tmp_path):
    def fetch_one_day(start_s=START_S, **options):
        return fetch_weather(UK_SITES[:1], start_s, start_s + DAY_S, out=tmp_path / "weather.csv", **options)

    return fetch_one_day


def error(status, reason):
    return status, {"error": True, "reason": reason}


def test_a_scenario_gets_the_file_that_it_names(cli, server, tmp_path):
    (tmp_path / "plan.toml").write_text(
        "[horizon]\nstart = 2021-12-31T06:00:00Z\nend = 2022-01-03T00:00:00Z\n"
        '[weather]\nfile = "weather.csv"\n'
    )
    outcome = cli("weather", "fetch", "plan.toml")
    assert outcome.status == 0 and "Weather data by Open-Meteo.com" in outcome.out
    assert len(server.requests) == 20
    assert server.requests[1] == {
        "path": "/v1/archive",
        "latitude": "54.5833",
        "longitude": "-5.9334",
        "start_date": "2022-01-01",
        "end_date": "2022-01-02",
        "hourly": "cloud_cover",
        "timezone": "GMT",
        "timeformat": "unixtime",
        "models": "era5",
    }
    scenario = load_scenario(tmp_path / "plan.toml")
    span_s = scenario.horizon.start_s, scenario.horizon.end_s
    weather = load_weather(scenario.weather, scenario.sites, *span_s)
    for site in scenario.sites:
        times_s, cover = weather.hourly_percent(site.name, *span_s)
        assert cover.tolist() == cloud(site.latitude_deg, times_s).tolist()
    assert "CC BY 4.0" in weather.notes[0]


def age_cache(seconds):
    for path in open_meteo.cache_folder().iterdir():
        os.utime(path, (time.time() - seconds,) * 2)


def test_history_is_cached_until_it_is_refreshed_or_damaged(fetch, server):
    fetch()
    age_cache(100 * DAY_S)
    fetch()
    assert len(server.requests) == 1
    fetch(refresh=True)
    next(open_meteo.cache_folder().iterdir()).write_text("{")
    fetch()
    assert len(server.requests) == 3


def test_a_forecast_is_cached_for_an_hour(fetch, server):
    start_s = int(time.time()) + 2 * DAY_S
    start_s -= start_s % DAY_S
    fetch(start_s, forecast=True)
    fetch(start_s, forecast=True)
    age_cache(HOUR_S + 1)
    fetch(start_s, forecast=True)
    assert [request["path"] for request in server.requests] == ["/v1/forecast"] * 2


def test_a_model_in_the_address_is_the_only_one_asked_for(fetch, server):
    fetch(url=f"{server.url}/v1/archive?models=cerra")
    assert server.requests[0]["models"] == "cerra"


def test_the_calls_are_counted_as_the_service_counts_them(tmp_path):
    told = []
    span_s = parse_time("2021-12-25"), parse_time("2023-01-01")
    fetch_weather(UK_SITES[:2], *span_s, out=tmp_path / "weather.csv", tell=told.append)
    assert "7.2 calls" in told[0]  # For each station, 1 for a week and 2.6 for a year.


@pytest.mark.parametrize("own_server", [False, True])
def test_a_long_horizon_into_the_future_takes_both_services(server, tmp_path, own_server):
    today_s = int(time.time()) // DAY_S * DAY_S
    span_s, site = (today_s - 100 * DAY_S, today_s + 7 * DAY_S), UK_SITES[0]
    url, folder = (f"{server.url}/own/forecast", "own") if own_server else (None, "v1")
    path = fetch_weather([site], *span_s, out=tmp_path / "weather.csv", forecast=True, url=url).path
    assert {request["path"] for request in server.requests} == {f"/{folder}/archive", f"/{folder}/forecast"}
    for request in server.requests:
        if request["path"].endswith("forecast"):
            assert parse_time(request["start_date"]) >= today_s - 92 * DAY_S and "models" not in request
        else:
            assert parse_time(request["end_date"]) < today_s - 5 * DAY_S
    times_s, cover = load_weather(WeatherSettings(file=path), [site], *span_s).hourly_percent(
        site.name, *span_s
    )
    assert cover.tolist() == cloud(site.latitude_deg, times_s).tolist()


def test_an_error_under_status_200_is_retried(fetch, server):
    failure = b"Unexpected error while streaming data: timeoutReached"
    server.scripted += [(200, failure), (200, b'{"latitude":54.5,' + failure), (200, b"")]
    assert fetch().hours == 24
    assert server.waits_s == [2, 8, 30]


def test_passing_faults_are_retried(fetch, server):
    server.scripted += [(502, "Bad gateway"), "cut", error(429, "Minutely API request limit exceeded.")]
    assert fetch().hours == 24
    assert server.waits_s == [2, 8, 61]


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([error(400, "Parameter out of range")], "400: Parameter out of range"),
        ([error(429, "Daily API request limit exceeded.")], "429: Daily"),
        ([(503, "")] * 4, "503"),
        ([(200, b"Unexpected error while streaming data: timeoutReached")] * 4, "timeoutReached"),
        (["silence"] * 4, "timed out"),
        ([(200, "<html>")], "not the hourly cloud cover"),
        ([(200, {"hourly": {"time": [START_S], "cloud_cover": [1]}})], "not the hourly cloud cover"),
    ],
)
def test_lasting_faults_end_with_their_reason_and_no_file(
    fetch, server, tmp_path, monkeypatch, replies, message
):
    if "silence" in replies:
        monkeypatch.setattr(open_meteo, "TIMEOUT_S", 0.1)
    server.scripted += replies
    with pytest.raises(InputError, match=message) as caught:
        fetch(url=f"{server.url}/own?apikey=hidden")
    assert len(server.waits_s) == len(replies) - 1
    assert server.requests[0]["apikey"] == "hidden" and "hidden" not in str(caught.value)
    assert not (tmp_path / "weather.csv").exists()


def test_hours_that_the_service_lacks_stay_empty(fetch, server):
    hourly = {"time": list(range(START_S, START_S + DAY_S, HOUR_S)), "cloud_cover": [50] * 23 + [None]}
    server.scripted.append((200, {"hourly": hourly}))
    with pytest.warns(InputWarning, match="no value for 1 h"):
        assert fetch().path.read_text().endswith("-5.9334,\n")


@pytest.mark.parametrize(
    ("days_ahead", "forecast", "message"),
    [
        (3, False, "--with-forecast"),
        (30, True, "reaches only to"),
        (-30, True, "in the past"),
        (-50_000, False, "1940"),
    ],
)
def test_a_period_that_the_service_cannot_have_is_not_asked_for(fetch, server, days_ahead, forecast, message):
    with pytest.raises(InputError, match=message):
        fetch(int(time.time()) + days_ahead * DAY_S, forecast=forecast)
    assert not server.requests


def test_a_file_of_the_user_s_own_is_not_overwritten(fetch, tmp_path):
    (tmp_path / "weather.csv").write_text("time,York")
    with pytest.raises(InputError, match="not from an earlier fetch"):
        fetch()


def test_only_web_addresses_are_asked(fetch, tmp_path):
    with pytest.raises(InputError, match="http"):
        fetch(url=(tmp_path / "reply.json").as_uri())
