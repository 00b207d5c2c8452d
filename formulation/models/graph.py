"""The time-expanded network as a networkx graph, to inspect, draw and export."""

from pathlib import Path

import networkx as nx
import numpy as np

from ...common.errors import InputError
from ...common.times import format_time
from ..instance import Instance
from ..supply.grid import Grid
from .cells import transfer_names
from .network import END, KINDS, Network

_COLOURS = {
    "transfer": "#cc79a7",
    "start": "#0072b2",
    "stay": "#009e73",
    "switch": "#d55e00",
    "wait": "#555555",
}


def flow_graph(instance: Instance, pass_number: int | None = None) -> "nx.DiGraph":
    """The network of one pass, counted from 1, or of them all. Each path through a pass is a sequence.

    A node has `kind` (free, linked or end), `pass_number`, `time`, `time_s` and, if linked, `station`.
    An arc has `kind` (start, stay, switch or wait) and `keys`; one that delivers also has `station`, and
    `checkpoint`, the first that counts all its keys, from 0. With finite keys or a least length, arcs of the
    kind transfer take the place of start and stay.
    """
    grid = Grid.of(instance)
    if pass_number is not None and not 1 <= pass_number <= grid.num_passes:
        raise InputError(f"there is no pass {pass_number}; the instance has {grid.num_passes}")
    network = Network.of(grid, None if pass_number is None else np.arange(grid.num_passes) == pass_number - 1)
    names, transfers, graph = network.node_names(), transfer_names(grid, network.transfers), nx.DiGraph()

    def add_node(name: str, kind: str, slot: int, slots_on: int, **more: str) -> None:
        time_s, number = (
            int(grid.slot_start_s[slot]) + slots_on * instance.slot_s,
            int(grid.pass_of_slot[slot]),
        )
        graph.add_node(
            name, kind=kind, pass_number=number + 1, time=format_time(time_s), time_s=time_s, **more
        )

    for k in network.free_slots:
        add_node(names[k], "free", k, 0)
    for c, (k, n) in enumerate(zip(network.cells.slot, network.cells.station, strict=True)):
        add_node(names[grid.num_slots + c], "linked", k, 1, station=instance.station_names[n])
    for p in np.unique(grid.pass_of_slot[network.free_slots]):
        add_node(f"end_{p + 1}", "end", grid.pass_start[p + 1] - 1, 1)
    runs = network.runs
    deliveries = grid.deliveries(runs)
    keys = np.bincount(deliveries.run, deliveries.keys, len(runs.end))
    arcs = zip(network.tail, network.head, network.kind, network.slot, strict=True)
    for i, (tail, head, kind, k) in enumerate(arcs):
        data, source = {"kind": KINDS[kind], "keys": 0.0}, names[tail]
        if i < len(keys):
            station, checkpoint = instance.station_names[runs.station[i]], int(grid.period[runs.end[i] - 1])
            data.update(keys=float(keys[i]), station=station, checkpoint=checkpoint)
        if i < len(transfers):  # Transfers may share both ends, so each gets a node of its own.
            add_node(transfers[i], "linked", runs.end[i] - 1, 1, station=station)
            graph.add_edge(source, transfers[i], **data)
            data, source = {"kind": "switch", "keys": 0.0}, transfers[i]
        graph.add_edge(source, f"end_{grid.pass_of_slot[k] + 1}" if head == END else names[head], **data)
    return graph


def draw_pass(graph: "nx.DiGraph", path: Path) -> None:
    """Time runs to the right, with a lane for each station. A delivering arc is as wide as its keys."""
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    lanes = list(dict.fromkeys(station for _, station in graph.nodes(data="station")))
    first = min(graph.nodes.values(), key=lambda data: data["time_s"])
    places = {
        node: (data["time_s"] - first["time_s"], lanes.index(data.get("station")))
        for node, data in graph.nodes.items()
    }
    figure = Figure(figsize=(11, 2 + 0.45 * len(lanes)), layout="constrained")
    axes = figure.subplots()
    most = max(keys for _, _, keys in graph.edges(data="keys")) or 1.0
    kinds = {kind for _, _, kind in graph.edges(data="kind")}
    colours = {kind: colour for kind, colour in _COLOURS.items() if kind in kinds}
    for kind, colour in colours.items():
        arcs = [arc for arc, data in graph.edges.items() if data["kind"] == kind]
        along_lane = kind in ("stay", "wait")
        widths = [1 + 6 * graph.edges[arc]["keys"] / most for arc in arcs] if along_lane else 0.5
        style = {"width": widths, "edge_color": colour, "alpha": 1.0 if along_lane else 0.4}
        nx.draw_networkx_edges(graph, places, arcs, arrows=False, ax=axes, hide_ticks=False, **style)
    nx.draw_networkx_nodes(graph, places, node_size=10, node_color="black", ax=axes, hide_ticks=False)
    axes.set_yticks(range(len(lanes)), ["(free)", *lanes[1:]], parse_math=False)
    axes.set(xlabel=f"Seconds from {first['time']}", title=f"Pass {first['pass_number']}")
    keys = [Line2D([], [], color=colour, label=kind) for kind, colour in colours.items()]
    figure.legend(handles=keys, loc="outside right upper")
    figure.savefig(path)
