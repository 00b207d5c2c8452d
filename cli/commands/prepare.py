"""`init`, `build`, `windows` and `rates`: start a scenario, and see what follows from it."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ...common.errors import InputError
from ..options import Input, ScenarioInput, input_name
from ..terminal import INPUT_PANEL, note, say, show_table

app = typer.Typer()

OutFile = Annotated[
    Path | None, typer.Option("--out", metavar="FILE", help="The file to write. Default: under runs/.")
]


@app.command(rich_help_panel=INPUT_PANEL)
def init(
    name: Annotated[
        str,
        typer.Argument(metavar="[NAME]", help="A file name, or uk-week, uk-month or uk-year to start from."),
    ] = "scenario",
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented scenario to edit."""
    from ...common.output import write_file
    from ...environment.built_in import BUILT_IN_HORIZONS, scenario_text

    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    if path.name.lower() == ".toml":
        raise InputError(f"{name!r} should end in a file name", place="NAME")
    if path.exists() and not force:
        raise InputError("exists already; choose another name, or replace it with --force", path)
    write_file(path, scenario_text(path.stem if path.stem in BUILT_IN_HORIZONS else "uk-month"))
    say(f"Wrote {path}. Edit it, then run: satqkd solve {shlex.quote(str(path))}")


@app.command(rich_help_panel=INPUT_PANEL)
def build(source: Input, out: OutFile = None) -> None:
    """Turn orbit, link and weather into an instance (.json or .json.gz)."""
    from ...environment.inputs import load_instance
    from ...formulation.files.instance_file import write_instance

    path = _destination(out, source, "-instance.json.gz")
    instance = load_instance(source)
    write_instance(instance, path)
    show_table(
        ("Station", "Weight", "Slots", "Keys on offer"),
        (
            (station.name, f"{station.weight:.4g}", f"{len(offer.keys):,}", f"{offer.keys.sum():,.0f}")
            for station, offer in zip(instance.stations, instance.offers, strict=True)
        ),
    )
    say("\n".join((*instance.notes, f"Wrote {path}")))


@app.command(rich_help_panel=INPUT_PANEL)
def windows(source: ScenarioInput, out: OutFile = None) -> None:
    """List when each station can use the satellite, to the second, whatever the weather."""
    from ...environment.caveats import nothing_on_offer, why_no_windows
    from ...environment.inputs import load_scenario
    from ...environment.windows import list_windows

    path = _destination(out, source, "-windows.csv")
    scenario = load_scenario(source)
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
def rates(source: ScenarioInput, out: OutFile = None) -> None:
    """Tabulate the clear-sky key rate at every half degree of elevation."""
    from ...environment.inputs import load_scenario
    from ...environment.rates import rate_curve

    path = _destination(out, source, "-rates.csv")
    scenario = load_scenario(source)
    curve = rate_curve(scenario)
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
    if scenario.orbit.file is not None and scenario.link.table is None:
        say(f"These hold at the mean altitude of {curve.altitude_km:,.0f} km; instances use the true range.")
    say(f"Wrote {path}")


def _destination(out: Path | None, source: str, ending: str) -> Path:
    if out is None:
        return Path("runs", input_name(source) + ending)
    if out.suffix.lower() == ".toml" or out.resolve() == Path(source).resolve():
        raise InputError("would replace an input or pass for a scenario; choose another name", out, "--out")
    return out
