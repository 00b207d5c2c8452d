"""`satqkd weather show` and `satqkd weather fetch`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError, unknown_name
from ..options import ScenarioInput
from ..terminal import INPUT_PANEL, note, say

app = typer.Typer()
weather = typer.Typer(no_args_is_help=True, help="Inspect a weather file, or fetch one from Open-Meteo.")
app.add_typer(weather, name="weather", rich_help_panel=INPUT_PANEL)


@weather.command()
def show(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV, xlsx, JSON, NetCDF or zip.")],
    series: Annotated[str | None, typer.Option(help="Print only this series.")] = None,
    unit: Annotated[str | None, typer.Option(help="percent, fraction, oktas or tenths.")] = None,
    time_zone: Annotated[
        str | None, typer.Option(help="The zone of times that state none, such as Asia/Bangkok or UTC+7.")
    ] = None,
    date_order: Annotated[str | None, typer.Option(help="day-first or month-first.")] = None,
    time_column: Annotated[
        list[str] | None, typer.Option(help="The title of the times. Repeat it for a time in parts.")
    ] = None,
    place_column: Annotated[str | None, typer.Option(help="The title of the places' names.")] = None,
    cloud_column: Annotated[
        list[str] | None, typer.Option(help="The title of cloud cover. Repeat it for a column a place.")
    ] = None,
) -> None:
    """Print the cloud cover that is read from a file, as CSV in UTC and percent."""
    from ...common.settings import validate
    from ...environment.weather.files import read_series
    from ...environment.weather.settings import WeatherSettings
    from ...environment.weather.show import csv_pieces, describe

    values = {
        "unit": unit,
        "time_zone": time_zone,
        "date_order": date_order,
        "time_column": time_column or None,
        "place_column": place_column,
        "cloud_column": cloud_column or None,
    }
    try:
        asked = {series: series} if series else {}
        found = read_series(validate(WeatherSettings, {"file": files, "series": asked, **values}))
    except InputError as error:
        cause = error.cause
        keys = [key for key in values if f"`{key}`" in cause]
        for key in keys:
            cause = cause.replace(f"`{key}`", f"--{key.replace('_', '-')}")
        if keys:
            cause += f" (in a scenario: {', '.join(f'`{key}`' for key in keys)} under [weather])"
        raise InputError(cause, error.file, error.place) from None
    names = [one.name for one in found]
    if series is not None:
        if series not in names:
            raise InputError(unknown_name("series", series, names), place="--series")
        found = [found[names.index(series)]]
    for path, reading in dict.fromkeys((one.path, one.reading) for one in found):
        note(f"{path}: {reading}")
    for one in found:
        note(describe(one))
    if len({one.place for one in found if one.place}) < sum(one.place is not None for one in found):
        note("Several series lie at one place: a scenario must choose one under [weather.series].")
    sys.stdout.flush()
    for piece in csv_pieces(found):
        sys.stdout.buffer.write(piece.encode())  # UTF-8 and line feeds, whatever the locale.
    sys.stdout.buffer.flush()


@weather.command()
def fetch(
    scenario: ScenarioInput,
    out: Annotated[Path, typer.Option(help="The CSV file to write.")] = Path("weather.csv"),
    forecast: Annotated[
        bool, typer.Option("--with-forecast", "--forecast", help="Get the forecast and the last week.")
    ] = False,
    refresh: Annotated[bool, typer.Option("--refresh", help="Ask again for what is in the cache.")] = False,
    url: Annotated[str | None, typer.Option(help="Another Open-Meteo endpoint, such as your own.")] = None,
) -> None:
    """Download hourly cloud cover for a scenario's stations and horizon. This sends their coordinates."""
    from ...environment.inputs import load_scenario
    from ...environment.weather.fetch import fetch_weather

    loaded = load_scenario(scenario)
    span_s = loaded.horizon.start_s, loaded.horizon.end_s
    fetched = fetch_weather(
        loaded.sites, *span_s, out=out, forecast=forecast, refresh=refresh, url=url, tell=note
    )
    say(f"Wrote {fetched.hours:,} hours for {len(loaded.sites)} stations to {out}.")
    say("To use it, name it as `file` under [weather] in the scenario.")
    say(fetched.credit)
