"""The probabilities of the finite-key protocol that suit a scenario's links and weather."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError, in_file
from ...common.output import write_file
from ..geometry.tracks import build_geometry
from ..inputs import Source, input_files, load_scenario
from ..scenario.scenario import Scenario
from ..weather.source import load_weather
from .downlinks import Downlinks
from .finite_key import DecoyProtocol, FiniteKeySettings

PROBABILITIES = ("key_basis_probability", "signal_probability", "decoy_probability")
_SAMPLED_WINDOWS = 1_000  # Over all stations. Each trial of the search scores them all.
_FEWEST_A_STATION = 20
_LOSS_STEP_DB = 0.5  # Seconds this close in loss are merged, at their mean transmission.


@dataclass(frozen=True)
class BestProtocol:
    """Keys are estimates for a station that gets every one of its windows whole, each as one block."""

    given: FiniteKeySettings
    best: FiniteKeySettings
    stations: tuple[str, ...]
    given_keys: tuple[float, ...]
    best_keys: tuple[float, ...]
    inputs: tuple[Path, ...] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"BestProtocol({', '.join(f'{key}={getattr(self.best, key)}' for key in PROBABILITIES)})"

    def rows(self) -> list[dict[str, object]]:
        columns = zip(self.stations, self.given_keys, self.best_keys, strict=True)
        return [{"station": name, "given_keys": given, "best_keys": best} for name, given, best in columns]

    def toml(self) -> str:
        """A `[finite_key]` section, with whatever else the scenario's own sets."""
        values = self.best.model_dump(exclude_unset=True)
        texts = (f'"{v}"' if isinstance(v, str) else str(v).lower() for v in values.values())
        return "[finite_key]\n" + "".join(
            f"{key} = {text}\n" for key, text in zip(values, texts, strict=True)
        )

    def write(self, path: str | PathLike[str]) -> None:
        write_file(path, self.toml(), self.inputs)


@dataclass(frozen=True, eq=False)
class _Blocks:
    """Sampled windows that share a protocol. Each is a few rows of constant loss."""

    protocol: DecoyProtocol
    loss_db: Floats
    clear_s: Floats
    first_rows: Ints
    stations: Ints
    windows_stood_for: Floats

    def keys_by_station(self, settings: FiniteKeySettings, stations: int) -> Floats:
        protocol = replace(self.protocol, settings=settings)
        clicks, errors = (
            np.add.reduceat(c, self.first_rows) for c in protocol.counts(self.loss_db, self.clear_s)
        )
        keys = protocol.secret_bits(clicks, errors) / protocol.link.key_bits
        return np.asarray(np.bincount(self.stations, keys * self.windows_stood_for, stations), np.float64)


def optimise_protocol(scenario: Source | Scenario) -> BestProtocol:
    """Maximise the traffic index of stores that take turns: 1 / Σ weight / keys.

    The sum of the keys would give up the weakest stores, and they are the ones that bind a schedule.
    A store's stations share its turns, so its keys are those of the best one.
    """
    from scipy.optimize import minimize

    scenario = load_scenario(scenario)
    with in_file(scenario.file):
        blocks = _sample_blocks(scenario)
    given, sites = scenario.finite_key, scenario.sites
    weights = np.array([store.counted_weight for store in scenario.all_stores])
    fills = np.array([[(s.store or s.name) == store.name for s in sites] for store in scenario.all_stores])

    def keys(settings: FiniteKeySettings) -> Floats:
        return sum((own.keys_by_station(settings, len(sites)) for own in blocks), np.zeros(len(sites)))

    def with_shares(shares: Floats) -> FiniteKeySettings:
        """The decoy's is a share of what the signal leaves, so that every point of the cube is a protocol."""
        values = float(shares[0]), float(shares[1]), float((1 - shares[1]) * shares[2])
        return given.model_copy(update=dict(zip(PROBABILITIES, (round(v, 4) for v in values), strict=True)))

    # A store that no protocol serves would otherwise hide all differences among the others.
    starts = np.array(np.meshgrid([0.5, 0.65, 0.8, 0.9], [0.3, 0.5, 0.7, 0.9], [0.5, 0.75])).reshape(3, -1).T
    at_starts = np.array([keys(with_shares(shares)) for shares in starts])
    counted = (fills & at_starts.any(axis=0)).any(axis=1) & (weights > 0)
    if not counted.any():
        raise InputError("no window yields a finite key under any of the protocols tried", scenario.file)

    def cost(station_keys: Floats) -> float:
        store_keys = (fills[counted] * station_keys).max(axis=1)
        return float(np.log(np.sum(weights[counted] / (store_keys + 1 / scenario.link.key_bits))))

    start = starts[np.argmin([cost(row) for row in at_starts])]
    found = minimize(
        lambda shares: cost(keys(with_shares(shares))),
        start,
        method="Nelder-Mead",
        bounds=[(0.02, 0.99)] * 3,
        options={"xatol": 1e-3, "fatol": 1e-4},
    )
    unchanged = given.model_copy(update={key: getattr(given, key) for key in PROBABILITIES})
    best = min(unchanged, with_shares(found.x), key=lambda settings: cost(keys(settings)))
    names = tuple(site.name for site in scenario.sites)
    given_keys, best_keys = (tuple(keys(settings).tolist()) for settings in (given, best))
    return BestProtocol(given, best, names, given_keys, best_keys, input_files(scenario))


def _sample_blocks(scenario: Scenario) -> Sequence[_Blocks]:
    downlinks, sites, rng = Downlinks(scenario), scenario.sites, np.random.default_rng(0)
    downlinks.protocol()
    weather = load_weather(scenario.weather, sites, scenario.horizon.start_s, scenario.horizon.end_s)
    tracks = build_geometry(scenario).tracks
    rows = defaultdict(list)
    for n, site in enumerate(sites):
        own = tracks[n :: len(sites)]
        windows = [(t, k, a) for t in own for k, a in enumerate(t.offsets[:-1].tolist())]
        sampled = rng.permutation(len(windows))[: max(_SAMPLED_WINDOWS // len(sites), _FEWEST_A_STATION)]
        for track, k, first in (windows[w] for w in sampled):
            protocol = downlinks.protocol(site.name, track.satellite)
            times_s = np.arange(track.starts_s[k], track.ends_s[k])
            seconds = slice(first, first + len(times_s))
            loss_db = protocol.link.loss_db(track.elevation_deg[seconds], track.range_km[seconds])
            clear_s = 1 - weather.cover_percent(site.name, times_s) / 100
            clear_s = clear_s ** scenario.link.cloud_paths(track.elevation_deg[seconds].astype(np.float64))
            _, band = np.unique(loss_db // _LOSS_STEP_DB, return_inverse=True)
            transmission = np.bincount(band, 10 ** (-loss_db / 10)) / np.bincount(band)
            band_loss_db = -10 * np.log10(np.maximum(transmission, 1e-300))
            rows[protocol].append((band_loss_db, np.bincount(band, clear_s), n, len(windows) / len(sampled)))
    blocks = []
    for protocol, own_rows in rows.items():
        losses, durations, stations, stood_for = zip(*own_rows, strict=True)
        first_rows = np.cumsum([0, *map(len, losses[:-1])])
        columns = np.concatenate(losses), np.concatenate(durations)
        blocks.append(_Blocks(protocol, *columns, first_rows, np.array(stations), np.array(stood_for)))
    return blocks
