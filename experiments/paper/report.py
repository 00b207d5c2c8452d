"""The report that sets this study beside the published one."""

from dataclasses import replace
from functools import partial
from os import PathLike

import numpy as np

from ...common.output import csv_text, write_file
from ...common.times import WEEK_S, format_time, parse_time, to_datetime
from ...formulation.files.folder import Output
from ...formulation.schedule import Schedule
from ...formulation.supply.grid import Grid
from ...reports import Axis, Figure, Page, Section, Series, Table, percent
from ...reports.colours import BLUE, GREY, INK
from ...reports.network import deliveries_figure, timeline
from ..studies.rolling import Gaps
from ..studies.study_report import service_curve
from ..studies.sweep_report import gap_figures, sweep_files, sweep_notes
from ..studies.sweep_row import SweepRow
from . import published
from .environment_report import NightlyData, map_figure, rate_figure, weather_section, window_section
from .reproduction import LONDON, TABLE_COLUMNS, WEIGHT, Paper, TableRow

WEATHER_WARNING = (
    "The paper's weather, bought for 2013 to 2018, is not available. Windows and clear-sky rates should "
    "match the paper, and the ranking of the orbits should be close. Key counts, cloud correlations and "
    "single schedules will differ, and most of all the 99% service level, which a few weeks decide."
)
COLUMNS = ("Paper, 99%", "Here, 99%", "Here, mean")

_KEYS = Axis(f"Keys of {published.KEY_BITS} bits per week")


def write(paper: Paper, folder: str | PathLike[str], report: bool) -> None:
    files = {
        "table2.csv": csv_text(("raan_deg", *TABLE_COLUMNS), paper.table_2),
        "table3.csv": csv_text(("station", *TABLE_COLUMNS), paper.table_3),
        "table4.csv": csv_text(("london_weight", *TABLE_COLUMNS), paper.table_4),
        **sweep_files(paper.sweep),
    }
    Output(folder, "paper", paper.sweep.inputs, report).write(files, partial(page, paper))


def write_paper_report(paper: Paper, path: str | PathLike[str]) -> None:
    """Write the HTML page that sets a repeat of the paper's study beside its published figures."""
    write_file(path, str(paper._call("page")), paper.sweep.inputs)


def page(paper: Paper) -> Page:
    sweep, nights = paper.sweep, NightlyData.of(paper.sweep.scenario)
    instance, gaps = nights.instance, Gaps.of(paper.sweep.solves)
    orbits = _compared("table-2", "Table 2. London's keys by orbit", "Initial RAAN (°)", paper.table_2)
    sections = [
        Section("Network", [map_figure(nights), rate_figure(nights)]),
        Section("Orbit", orbits),
        Section("Schedule", [] if paper.chosen is None else _schedule_blocks(paper, paper.chosen, nights)),
        Section("Weights", _weight_blocks(paper, nights)),
        Section("Gaps", [sweep.method.summary(), gap_table(paper), *gap_figures(sweep.solves)]),
        window_section(nights),
        weather_section(nights),
    ]
    best = max(paper.table_2, key=lambda row: row[3], default=("–",))[0]
    return Page(
        "The paper's study, repeated",
        [section for section in sections if section.blocks],
        subtitle=f"Beside {published.CITATION}",
        question="Does this model, under other weather, rank the paper's orbits as its Table 2 does?",
        answer=[_answer(paper, best)],
        headlines={
            "Mean index: correlation with Table 2": paper.correlation,
            f"Best RAAN (paper: {published.BEST_RAAN_DEG}°)": f"{best}°",
            f"Mean root gap (paper: {percent(published.MEAN_ROOT_GAP)})": percent(gaps.mean_root_gap),
            f"Worst root gap (paper: {percent(published.WORST_ROOT_GAP)})": percent(gaps.worst_root_gap),
        },
        notes=[
            WEATHER_WARNING,
            f"This run covers {format_time(instance.start_s)} to {format_time(instance.end_s)}, "
            f"in keys of {published.KEY_BITS} bits, which is the size that the paper's tables count.",
            *sweep_notes(sweep),
        ],
        stations=nights.colours,
    )


def _answer(paper: Paper, best_raan_deg: object) -> str:
    if not paper.table_2:
        return "None of the paper's orbits was solved."
    found = (
        f"The best orbit here has a RAAN of {best_raan_deg}°, and the paper's has {published.BEST_RAAN_DEG}°"
    )
    if paper.correlation is None:
        return f"{found}; too few orbits differ here for a correlation."
    return f"{found}; over {len(paper.table_2)} orbits, the two correlate at {paper.correlation:.2f}."


def gap_table(paper: Paper) -> Table:
    solves = paper.sweep.solves
    gaps, seconds = Gaps.of(solves), [solve.seconds for solve in solves]
    rows = [
        ("Solves", published.SOLVES, len(solves)),
        ("Mean root gap", percent(published.MEAN_ROOT_GAP), percent(gaps.mean_root_gap)),
        ("Worst root gap", percent(published.WORST_ROOT_GAP), percent(gaps.worst_root_gap)),
        ("Mean final gap", "under 1%", percent(gaps.mean_gap)),
        ("Worst final gap", "under 1%", percent(gaps.worst_gap)),
        ("Time per solve", published.SOLVE_TIME, f"{min(seconds):.1f} to {max(seconds):.1f} s on 1 core"),
    ]
    caption = (
        "Gaps here are shares of each window's gain, so stock carried in does not shrink them. A root gap "
        "depends on the solver's first schedule as well as its bound, so these do not rank the formulations."
    )
    return Table(("", "Paper", "Here"), rows, caption)


def _compared(name: str, title: str, varied: str, rows: list[TableRow]) -> list[Figure | Table]:
    if not rows:
        return []
    x, *columns = zip(*rows, strict=True)
    series = [
        Series(label, x, keys, "marked", colour, pattern=k)
        for k, (label, keys, colour) in enumerate(zip(COLUMNS, columns, (INK, BLUE, GREY), strict=True))
    ]
    caption = "The mean is London's share of the last index, divided by the weeks elapsed."
    return [Figure(name, title, Axis(varied), _KEYS, series, caption), Table((varied, *COLUMNS), rows, title)]


def _schedule_blocks(paper: Paper, chosen: SweepRow, nights: NightlyData) -> list[str | Figure | Table]:
    weekly = chosen.service.weekly
    edges_s = np.append(weekly.start_s, weekly.ends_s)
    deliveries = deliveries_figure(weekly.station_names, edges_s, weekly.received_keys, "week")
    assert isinstance(deliveries, Figure)
    x, _, (curve, mean) = service_curve(chosen.service, "Here", chosen.weights[LONDON])
    point = Series("Paper", [99], [published.TABLE_3[LONDON]], "points", INK)
    series = [replace(curve, colour=nights.colours[LONDON]), mean, point]
    return [
        f"At the paper's RAAN of {published.BEST_RAAN_DEG}°.",
        _week_figure(nights, chosen.solved.schedule),
        replace(deliveries, name="figure-03", title="Figure 3. Keys received each week"),
        Figure("figure-04", "Figure 4. London's weekly draw by service level", x, _KEYS, series),
        Table(("Station", *COLUMNS), paper.table_3, "Table 3. Keys that each station can draw every week"),
    ]


def _week_figure(nights: NightlyData, schedule: Schedule) -> Figure:
    """The first week of the last year, as the paper shows that of 2018."""
    instance = nights.instance
    start_s = max(instance.start_s, parse_time(f"{to_datetime(instance.end_s - 1).year}-01-01"))
    grid = Grid.of(instance.between(start_s, min(start_s + WEEK_S, instance.end_s)))
    figure = timeline(grid, grid.schedule(grid.assignment(schedule)))
    return replace(figure, name="figure-02", title=f"Figure 2. The week from {format_time(start_s)[:10]}")


def _weight_blocks(paper: Paper, nights: NightlyData) -> list[str | Figure | Table]:
    rows = paper.rows(WEIGHT)
    if not rows:
        return []
    london = nights.instance.station_names.index(LONDON)
    keys = [row.service.weekly.received_keys[:, london] for row in rows.values()]
    weights = np.repeat([f"{weight:.3f}" for weight in rows], len(keys[0]))
    boxes = Series(LONDON, weights, np.concatenate(keys), "box", nights.colours[LONDON])
    return [
        "London takes the ten weights of the paper's Table 4. The other stations' perturbed weights were "
        "not published, so they are drawn afresh with the same 10% noise, and fill the rest of the total.",
        Figure(
            "figure-05",
            "Figure 5. Keys that London receives each week",
            Axis("London's weight"),
            _KEYS,
            [boxes],
        ),
        *_compared("table-4", "Table 4. London's keys by its weight", "London's weight", paper.table_4),
    ]
