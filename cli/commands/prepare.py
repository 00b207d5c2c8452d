"""`init`, `build`, `windows`, `rates` and `protocol`: start a scenario, and see what follows from it."""

import shlex
from collections import Counter, defaultdict
from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError
from ...formulation.limits import MAX_SATELLITES
from ..options import Input, ScenarioInput, file_to_write, input_name
from ..terminal import INPUT_PANEL, note, say, show_table

app = typer.Typer()

OutFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="The file to write. Default: under runs/.")
]


@app.command(rich_help_panel=INPUT_PANEL)
def init(
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="A file name, or a built-in such as uk-week to start from."),
    ] = "scenario",
    satellites: Annotated[
        int,
        typer.Option(
            "--satellites", metavar="N", min=1, max=MAX_SATELLITES, help="Start from a constellation of N."
        ),
    ] = 1,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented scenario to edit."""
    from ...common.output import write_file
    from ...environment.scenario.built_in import BUILT_IN_HORIZONS, scenario_text

    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if path.name.lower() == ".toml":
        raise InputError(f"{name!r} should end in a file name", place="NAME")
    if path.exists() and not force:
        raise InputError("exists already; choose another name, or replace it with --force", path)
    write_file(path, scenario_text(path.stem if path.stem in BUILT_IN_HORIZONS else "uk-month", satellites))
    say(f"Wrote {path}. Edit it, then run: satqkd solve {shlex.quote(str(path))}")


@app.command(rich_help_panel=INPUT_PANEL)
def build(source: Input, out: OutFile = None) -> None:
    """Turn orbit, link and weather into an instance (.json or .json.gz)."""
    from ...environment.caveats import states_demand
    from ...environment.inputs import load_instance, scenario_behind
    from ...formulation.files.instance_file import write_instance

    given = scenario_behind(source) or source
    path = file_to_write(out, f"{input_name(source)}-instance.json.gz", '."format":"satqkd-instance"', given)
    instance = load_instance(given)
    write_instance(instance, path)
    slots: Counter[str] = Counter()
    by_station: dict[str, float] = defaultdict(float)
    by_satellite = dict.fromkeys(instance.satellites or [""], 0.0)
    for window in instance.windows:
        keys = window.keys.sum() if window.transfer_keys is None else window.transfer_keys.max(initial=0)
        slots[window.station] += len(window.keys)
        by_station[window.station] += keys
        by_satellite[window.satellite or next(iter(by_satellite))] += keys
    offer = "Keys of the best transfers" if "transfer_keys" in instance.rules else "Keys on offer"
    weight, digits = ("Demand, keys a day", 10) if states_demand(instance) else ("Weight", 4)
    show_table(
        ("Station", "Store" if instance.stores else weight, "Slots", offer),
        (
            (s.name, s.store or f"{s.weight:,.{digits}g}", f"{slots[s.name]:,}", f"{by_station[s.name]:,.0f}")
            for s in instance.stations
        ),
        text_columns=2 if instance.stores else 1,
    )
    if instance.stores:
        show_table(("Store", weight), ((s.name, f"{s.weight:,.{digits}g}") for s in instance.stores))
    if len(by_satellite) > 1:
        show_table(("Satellite", offer), ((name, f"{keys:,.0f}") for name, keys in by_satellite.items()))
    say("\n".join((*instance.notes, f"Wrote {path}")))


@app.command(rich_help_panel=INPUT_PANEL)
def windows(source: ScenarioInput, out: OutFile = None) -> None:
    """List when each station can use a satellite, to the second, whatever the weather."""
    from ...environment.caveats import nothing_on_offer, why_no_windows
    from ...environment.geometry.windows import list_windows
    from ...environment.inputs import load_scenario

    scenario = load_scenario(source)
    path = file_to_write(out, f"{input_name(source)}-windows.csv", "station,start,end,max_elev", scenario)
    found = list_windows(scenario)
    found.write(path)
    lengths_s: dict[str, list[int]] = {site.name: [] for site in scenario.sites}
    for window in found:
        lengths_s[window.station].append(window.end_s - window.start_s)
    show_table(
        ("Station", "Windows", "Hours", "Longest, s"),
        (
            (name, len(own), f"{sum(own) / 3600:,.2f}", max(own, default=None))
            for name, own in lengths_s.items()
        ),
    )
    reasons = why_no_windows(scenario, [site for site in scenario.sites if not lengths_s[site.name]])
    for sentence in nothing_on_offer(scenario, reasons):
        note(sentence)
    say(f"Wrote {path}")


@app.command(rich_help_panel=INPUT_PANEL)
def rates(
    source: ScenarioInput,
    out: OutFile = None,
    station: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use this station's receiver. Default: that of the link."),
    ] = None,
    satellite: Annotated[
        str | None, typer.Option(metavar="NAME", help="Use this satellite. Default: the first.")
    ] = None,
) -> None:
    """Tabulate the clear-sky key rate at every half degree of elevation."""
    from ...environment.inputs import load_scenario
    from ...environment.link.rates import rate_curve

    scenario = load_scenario(source)
    path = file_to_write(out, f"{input_name(source)}-rates.csv", "elevation_deg,bits_per_s\n", scenario)
    curve = rate_curve(scenario, station, satellite)
    curve.write(path)
    show_table(
        ("Elevation, °", "Bits/s", "Keys/s"),
        (
            (f"{e:g}", f"{bits:,.0f}", f"{bits / scenario.link.key_bits:,.2f}")
            for e, bits in zip(curve.elevation_deg, curve.bits_per_s, strict=True)
            if e % 15 == 0
        ),
        text_columns=0,
    )
    if satellite is None and len(scenario.fleet) > 1:
        say(f"These are the rates of {scenario.fleet[0].name}; --satellite picks another.")
    if station is None and any(site.receiver for site in scenario.sites):
        say("Some stations have a receiver of their own; --station gives their rates.")
    tabulated = scenario.link.table or scenario.link.loss_table
    if scenario.satellite(satellite).orbit.file is not None and not tabulated:
        say(f"These hold at the mean altitude of {curve.altitude_km:,.0f} km; instances use the true range.")
    say(f"Wrote {path}")


@app.command(rich_help_panel=INPUT_PANEL)
def protocol(source: ScenarioInput, out: OutFile = None) -> None:
    """Find the finite-key protocol's best probabilities for a scenario's links."""
    from ...environment.inputs import load_scenario
    from ...environment.link.protocol_search import optimise_protocol

    scenario = load_scenario(source)
    path = file_to_write(out, f"{input_name(source)}-protocol.txt", r"\[finite_key]\n", scenario)
    found = optimise_protocol(scenario)
    found.write(path)
    columns = zip(found.stations, found.given_keys, found.best_keys, strict=True)
    show_table(
        ("Station", "Finite keys as given", "Optimised"),
        ((name, f"{given:,.0f}", f"{best:,.0f}") for name, given, best in columns),
    )
    say("These are estimates for a station that gets all its windows, each as one block.\n")
    say(f"{found.toml()}\nWrote {path}. Copy that section into the scenario.")
