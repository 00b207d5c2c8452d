"""The time-expanded network as a networkx graph, to inspect, draw and export."""

from pathlib import Path

import networkx as nx
import numpy as np

from ...common.errors import InputError
from ...common.times import format_time
from ..grid import IDLE, Grid
from ..instance import Instance
from .network import END, KINDS, Network

_COLOURS = {"start": "#0072b2", "stay": "#009e73", "switch": "#d55e00", "wait": "#555555"}


def flow_graph(instance: Instance, pass_number: int | None = None) -> "nx.DiGraph":
    """The network of one pass, counted from 1, or of them all. Each path through a pass is a sequence.

    A node has `kind` (free, linked or end), `pass_number`, `time`, `time_s` and, if linked, `station`.
    An arc has `kind` (start, stay, switch or wait) and `keys`; one that delivers also has `station`, and
    `checkpoint`, the first that counts its keys, from 0.
    """
    grid = Grid.of(instance)
    if pass_number is not None and not 1 <= pass_number <= grid.num_passes:
        raise InputError(f"there is no pass {pass_number}; the instance has {grid.num_passes}")
    network = Network.of(grid, None if pass_number is None else np.arange(grid.num_passes) == pass_number - 1)
    names, graph = network.node_names(), nx.DiGraph()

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
    arcs = network.tail, network.head, network.kind, network.slot, network.station
    for tail, head, kind, k, n in zip(*arcs, strict=True):
        data = {"kind": KINDS[kind], "keys": 0.0}
        if n != IDLE:
            data.update(
                keys=float(grid.keys[k, n]), station=instance.station_names[n], checkpoint=int(grid.period[k])
            )
        graph.add_edge(names[tail], f"end_{grid.pass_of_slot[k] + 1}" if head == END else names[head], **data)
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
    for kind, colour in _COLOURS.items():
        arcs = [arc for arc, data in graph.edges.items() if data["kind"] == kind]
        along_lane = kind in ("stay", "wait")
        widths = [1 + 6 * graph.edges[arc]["keys"] / most for arc in arcs] if along_lane else 0.5
        style = {"width": widths, "edge_color": colour, "alpha": 1.0 if along_lane else 0.4}
        nx.draw_networkx_edges(graph, places, arcs, arrows=False, ax=axes, hide_ticks=False, **style)
    nx.draw_networkx_nodes(graph, places, node_size=10, node_color="black", ax=axes, hide_ticks=False)
    axes.set_yticks(range(len(lanes)), ["(free)", *lanes[1:]], parse_math=False)
    axes.set(xlabel=f"Seconds from {first['time']}", title=f"Pass {first['pass_number']}")
    keys = [Line2D([], [], color=colour, label=kind) for kind, colour in _COLOURS.items()]
    figure.legend(handles=keys, loc="outside right upper")
    figure.savefig(path)
