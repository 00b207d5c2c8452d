"""The report of one solve."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from os import PathLike

import numpy as np

from ..common.arrays import Floats, Ints
from ..common.errors import InputError
from ..common.times import DAY_S, format_time
from ..environment.inputs import input_files
from ..environment.scenario.scenario import Scenario
from ..formulation.evaluator import as_columns
from ..formulation.files.folder import Output
from ..formulation.files.result_file import result_digest, write_alone
from ..formulation.instance import Instance, by_store
from ..formulation.result import NO_INSTANCE, Result, relative_gap
from ..formulation.supply.grid import Grid
from .answer import certificate_note, question
from .colours import BLUE, INK, ORANGE, colours_of
from .diagnosis import Diagnosis, IndexDiagnosis, offered_keys, store_word
from .figure import TIME_AXIS, Axis, Figure, Heatmap, Series
from .gap_split import split_gap
from .ground_map import ground_map
from .limit_use import binding_limits, limits_table
from .network import MOST_STACKED, delivery_figures, satellite_table, store_colours, store_series, timelines
from .page import Page, Section, Table, show
from .run_summary import DemandDiagnosis, diagnose, run_files

_CLOSEST_VIEW = 0.002
"""As a share of the gain. A gap of almost 0 would otherwise magnify the last digits alone."""


def write(result: Result, folder: str | PathLike[str], report: bool) -> None:
    if result._instance is None:
        write_alone(result, folder, report)
    else:
        output = Output(folder, "solve", input_files(result._scenario), report)
        output.write(run_files(result._instance, result), partial(page, result))


def page(result: Result) -> Page:
    if result._instance is None:
        raise InputError(f"{NO_INSTANCE}; `write_report` takes both, and `save_figures` reads its report")
    return run_page(result._instance, result, result._scenario)


def run_page(
    instance: Instance,
    result: Result,
    scenario: Scenario | None = None,
    extra_sections: Sequence[Section] = (),
) -> Page:
    grid = Grid.of(instance)
    assignment = grid.assignment(result.schedule)
    diagnosis, gap = diagnose(instance, result), []
    tables, uses = _station_tables(diagnosis), diagnosis.limit_uses
    opening = Section("Stations", tables)
    if isinstance(diagnosis, IndexDiagnosis):
        opening = Section("Traffic index", [_index_figure(instance, result), *tables])
        # The split knows no tolls, without which a limit's whole cost would show as a fault of the schedule.
        if result.prices is not None and not instance.limits:
            gap = [_gap_section(grid, assignment, result, result.prices)]
    prices, proof = diagnosis.key_prices(), filter(None, [certificate_note(result)])
    sections = [
        *([diagnosis.supply.section()] if isinstance(diagnosis, DemandDiagnosis) else []),
        opening,
        *([Section("Operating limits", [limits_table(uses, diagnosis.unit)])] if uses else []),
        Section("Keys", delivery_figures(grid, assignment)),
        Section("Timeline", timelines(grid, result.schedule)),
        *([_satellite_section(instance, result)] if len(instance.satellites) > 1 else []),
        *([Section("Map", [ground_map(scenario, result.schedule)])] if scenario else []),
        *extra_sections,
        Section("Convergence", [*proof, *_convergence_figures(result, diagnosis.unit, diagnosis.scale)]),
        *gap,
        *([] if prices is None else [Section("Prices", [_price_figure(diagnosis, prices)])]),
        Section("Settings", [_settings_table(instance, result)]),
    ]
    limit, limit_sentence = diagnosis.limit()
    findings = [f"Limited by {limit_sentence}", *diagnosis.verdict(), *binding_limits(uses, diagnosis.unit)]
    return Page(
        f"Schedule for {instance.name}" if instance.name else "Schedule",
        sections,
        subtitle=f"{format_time(instance.start_s)} to {format_time(instance.end_s)} · "
        f"{len(instance.stations)} stations · {len(result.schedule):,} transfers · "
        f"{result.solver}, {result.status.replace('_', ' ')}",
        headlines={
            **diagnosis.headlines(),
            "Solve time": f"{result.seconds:.1f} s",
            "Keys delivered": sum(result.station_keys.values()),
            "Limited by": limit,
        },
        question=question(result.objective_name),
        answer=[diagnosis.answer(), *findings],
        notes=diagnosis.notes(),
        stations=colours_of(instance.station_names) | store_colours(instance),
        result_digest=result_digest(result),
    )


def _index_figure(instance: Instance, result: Result) -> Figure:
    times_s, index = np.array(instance.checkpoints_s), np.array(result.traffic_index)
    series = [Series("", times_s, index, colour=INK)]
    kind = store_word(instance)
    for name, colour in store_colours(instance).items():
        binds = np.array(result.binding_stations) == name
        if binds.any():
            series.append(Series(name, times_s[binds], index[binds], "points", colour))
    return Figure(
        "traffic-index",
        "Traffic index at each checkpoint",
        Axis("Checkpoint (UTC)", "time"),
        Axis("Index (keys per unit weight)"),
        series,
        f"The index is the least stock above the reserve, per unit of weight, of any {kind}. "
        f"Each point has the colour of that {kind}. The objective is the sum of the points.",
    )


def _station_tables(diagnosis: Diagnosis) -> list[Table]:
    """One table if each station is its own store, and otherwise one of the stores and one of the stations."""
    instance, result, names = diagnosis.instance, diagnosis.result, diagnosis.instance.station_names
    transfers, lowest = Counter(t.station for t in result.schedule), Counter(result.binding_stations)
    received = np.array([result.station_keys[name] for name in names])
    supply: dict[str, Sequence[object]] = {
        "Keys on offer": offered_keys(instance).tolist(),
        "Keys received": received.tolist(),
        "Transfers": [transfers[name] for name in names],
    }
    weights: dict[str, Sequence[object]] = {"Weight": instance.weights.tolist()}
    value: dict[str, Sequence[object]] = {
        **({"Times lowest": [lowest[name] for name in instance.store_names]} if lowest else {}),
        "Price": diagnosis.store_prices(),
    }
    on_offer = "Keys on offer are what a station would get if it had every window to itself. "
    caption = "Times lowest counts the checkpoints at which it sets the index. " * bool(lowest)
    caption += f"The price is what one more key adds to {diagnosis.priced}."
    if not instance.stores:
        return [_table({"Station": names, **weights, **supply, **value}, on_offer + caption)]
    keys = by_store(instance, received).tolist()
    return [
        _table({"Store": instance.store_names, **weights, "Keys received": keys, **value}, caption),
        _table({"Station": names, "Store": [s.store for s in instance.stations], **supply}, on_offer, 2),
    ]


def _table(columns: dict[str, Sequence[object]], caption: str, text_columns: int = 1) -> Table:
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)), caption.strip(), text_columns)


def _satellite_section(instance: Instance, result: Result) -> Section:
    keys = np.zeros((len(instance.satellites), len(instance.stations)))
    transfers = as_columns(instance, result.schedule)
    np.add.at(keys, (transfers.satellite, transfers.station), [t.keys or 0.0 for t in result.schedule])
    bars = [
        Series(name, keys[:, n], instance.satellites, "bars", colour)
        for n, (name, colour) in enumerate(colours_of(instance.station_names).items())
    ]
    title = "Keys that each satellite sends"
    figure = Figure("satellite-keys", title, Axis("Keys"), Axis("Satellite"), bars, stacked=True)
    return Section("Satellites", [figure, satellite_table(instance, result.schedule)])


def _convergence_figures(result: Result, unit_title: str, scale: float) -> list[Figure]:
    points = [*result.trace, (result.seconds, result.objective, result.bound)]
    seconds, objectives, bounds = (np.array(points, float) * [1, scale, scale]).T
    time = Axis("Solve time (s)", limits=(0, 1.02 * result.seconds))
    gaps = [relative_gap(bound, objective, result.base) for _, objective, bound in points]
    series = [Series("Schedule", seconds, objectives, "step", BLUE)]
    if result.bound is not None:
        series.append(Series("Bound", seconds, bounds, "step", ORANGE))
    # The first bounds and schedules are far off, and would flatten the part that matters.
    distance, gain = (result.bound or result.objective) - result.objective, result.objective - result.base
    unit = max(distance, _CLOSEST_VIEW * gain) if distance else 0.05 * gain or 1
    low, high = (max(result.base - unit / 4, result.objective - 5 * unit), result.objective + 4 * unit)
    value = Axis(
        f"Objective ({unit_title})" if unit_title else "Objective", limits=(scale * low, scale * high)
    )
    figures = [Figure("convergence", "Best schedule and bound", time, value, series, wide=not any(gaps))]
    if any(gaps):
        line = Series("Gap", seconds, [100 * gap if gap else None for gap in gaps], "step", INK)
        figures.append(Figure("gap", "Proven gap", time, Axis("Gap (%)", "log"), [line], wide=False))
    return figures


def _gap_section(grid: Grid, assignment: Ints, result: Result, prices: Floats) -> Section:
    instance = grid.instance
    split = split_gap(grid, assignment, prices)
    # Below this size a term is only the rounding error of subtracting large sums.
    noise = 1e-12 * max(abs(split.bound), abs(result.objective))
    costs, surplus = (np.where(x > noise, x, 0.0) for x in (split.reduced_costs, split.priced_surplus))
    text = (
        f"The solver's prices bound the objective at {show(split.bound)}. The distance from there to this "
        f"schedule splits exactly in two: {show(costs.sum())} is lost in passes that do not fly their most "
        f"valuable sequence, and {show(surplus.sum())} lies in keys that {store_word(instance)}s hold beyond "
        "what the index counts."
    )
    if grid.links.num_rows:
        text += " At these prices alone each pass chooses as if no other wanted its stations."
    if result.bound is not None and split.bound - result.bound > noise + 1e-6 * (split.bound - result.base):
        text += f" The solver went on to prove {show(result.bound)}, so not all of that can be won."
    lost = Axis("Objective lost (keys per unit weight)")
    passes_s, checkpoints_s = grid.slot_start_s[grid.pass_start[:-1]], np.array(instance.checkpoints_s)
    by_pass = Series("Reduced cost", passes_s, costs, "points", BLUE)
    by_checkpoint = Series("Priced surplus", checkpoints_s, surplus, "bars", ORANGE)
    passes = Figure("reduced-costs", "Reduced cost of each pass", TIME_AXIS, lost, [by_pass], wide=False)
    stock = Figure(
        "surplus", "Priced surplus at each checkpoint", TIME_AXIS, lost, [by_checkpoint], wide=False
    )
    return Section("Where the gap lies", [text, passes, stock])


def _price_figure(diagnosis: Diagnosis, prices: Floats) -> Figure | Heatmap:
    instance = diagnosis.instance
    times_s, names, kind = np.array(instance.checkpoints_s), instance.store_names, store_word(instance)
    title, price = f"Price of a key at each {kind}", Axis(diagnosis.price_title)
    caption = f"{diagnosis.price_caption} The {kind}s and seasons with high prices limit the network."
    if len(times_s) == 1:
        bars = [
            Series("", prices[:, n], [name], "bars", c)
            for n, (name, c) in enumerate(store_colours(instance).items())
        ]
        return Figure("prices", title, price, Axis(kind.capitalize()), bars, caption, stacked=True)
    if len(names) > MOST_STACKED:
        return Heatmap(
            "prices",
            title,
            TIME_AXIS,
            Axis(kind.capitalize()),
            price,
            times_s,
            names,
            prices.T,
            caption,
            start=instance.start_s,
        )
    return Figure("prices", title, TIME_AXIS, price, store_series(instance, times_s, prices), caption)


def _settings_table(instance: Instance, result: Result) -> Table:
    settings = {
        "solver": result.solver,
        "seed": str(result.seed),
        "threads": result.threads,
        "slot_s": instance.slot_s,
        "switch_s": instance.switch_s,
        "station_switch_s": instance.station_switch_s,
        "min_transfer_s": instance.min_transfer_s,
        "reserve_keys": instance.reserve_keys,
        **({"key_life_days": instance.key_life_s / DAY_S} if instance.key_life_s else {}),
    }
    groups = {"Run": settings, "Stop": result.limits, "Parameter": result.params, "Statistic": result.stats}
    rows = [(group, *entry) for group, values in groups.items() for entry in values.items()]
    return Table(("Kind", "Name", "Value"), rows, text_columns=2)
