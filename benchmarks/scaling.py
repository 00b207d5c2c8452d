"""How hybrid's steps and memory grow with the number of stations and with the horizon.

    python benchmarks/scaling.py

Rewrites the table and the figure in docs/benchmark.md. Each size runs in a process of its own.
"""

import argparse
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from page import PAGE, rewrite_section

import satqkd
from satqkd.common.output import replacing
from satqkd.solvers.hybrid.front import stops
from satqkd.solvers.hybrid.params import HybridParams
from satqkd.solvers.hybrid.scales import Scales
from satqkd.solvers.hybrid.span import Span
from satqkd.solvers.relaxation.pricing import price

SIZES = [(10, 1), (30, 1), (100, 1), (10, 3), (10, 10)]
"""Stations and years."""
MOVES = 2e6


class Row(NamedTuple):
    stations: int
    years: int
    cells: int
    pricing_ms: float
    move_ns: float
    memory_mb: float
    gap: float


def network(stations: int, years: int) -> satqkd.Instance:
    """Random sites across Europe, under the paper's satellite and synthetic weather."""
    rng = np.random.default_rng(1)
    sites = [
        {"name": f"Site {n}", "latitude_deg": 38 + 20 * a, "longitude_deg": -9 + 34 * b, "weight": 0.2 + c}
        for n, (a, b, c) in enumerate(rng.random((stations, 3)).tolist())
    ]
    values = {"stations": sites, "horizon.end": f"{2022 + years}-01-01"}
    return satqkd.load_instance(satqkd.load_scenario("uk-year").with_values(values))


def measure(stations: int, years: int, time_limit_s: float) -> Row:
    instance = network(stations, years)
    result = satqkd.solve(instance, time_limit_s=time_limit_s, gap=0)
    memory_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024

    grid = satqkd.Grid.of(instance)
    scales, assignment = Scales.of(grid, result.prices), grid.assignment(result.schedule)
    first = stops(scales, HybridParams().span_pieces)[0]
    span = Span(scales, assignment, scales.passes(first.start, first.stop), first, result.prices)
    pricing_s = _median_s(lambda: price(grid, result.prices))
    anneal_s = _median_s(lambda: span.attempt(HybridParams(), MOVES, 1.0, 0, np.zeros(1, bool)))
    return Row(
        stations, years, grid.keys.size, 1e3 * pricing_s, 1e9 * anneal_s / MOVES, memory_mb, result.gap
    )


def _median_s(action) -> float:
    times_s = []
    for _ in range(5):
        started_s = time.perf_counter()
        action()
        times_s.append(time.perf_counter() - started_s)
    return statistics.median(times_s)


def table(rows: list[Row]) -> str:
    lines = [
        "| Stations | Years | Slots × stations | Pricing round | Move | Peak memory | Proven gap |",
        "|---:|---:|---:|---:|---:|---:|---:|",
    ]
    lines += [
        f"| {r.stations} | {r.years} | {r.cells:,} | {r.pricing_ms:.1f} ms | {r.move_ns:.0f} ns "
        f"| {r.memory_mb:.0f} MB | {r.gap:.2%} |"
        for r in rows
    ]
    return "\n".join(lines) + "\n"


def draw(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((10, 3), layout="constrained")
    panels = {"pricing_ms": "Pricing round (ms)", "move_ns": "Move (ns)", "memory_mb": "Peak memory (MB)"}
    curves = {
        "More stations": [r for r in rows if r.years == 1],
        "More years": [r for r in rows if r.stations == 10],
    }
    for axes, (field, title) in zip(figure.subplots(1, 3), panels.items(), strict=True):
        for label, curve in curves.items():
            axes.plot([r.cells / 1e6 for r in curve], [getattr(r, field) for r in curve], "o-", label=label)
        axes.set(xlabel="Slots × stations (millions)", ylabel=title, xlim=0, ylim=0)
    axes.legend()
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each solve")
    options = parser.parse_args()
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = [pool.submit(measure, *size, options.time_limit).result() for size in SIZES]
    rewrite_section("scaling", table(rows))
    draw(rows, PAGE.parent / "images/scaling.png")


if __name__ == "__main__":
    main()
