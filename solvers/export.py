"""Writing the models for other tools."""

from pathlib import Path

import numpy as np

from ..common.errors import InputError, unknown_name
from ..common.output import replacing
from ..formulation.instance import Instance
from ..formulation.models.network import flow_model
from ..formulation.models.paper import paper_model
from ..formulation.objectives.valuation import NATURAL
from ..formulation.supply.grid import Grid

_MODELS = ("milp", "flow")
_MATRIX_SUFFIXES = (".mps", ".lp")
_GRAPH_SUFFIXES = (".graphml", ".svg", ".pdf", ".png")


def export_model(
    instance: Instance, path: Path | str, *, model: str | None = None, pass_number: int | None = None
) -> None:
    """Write a model as .mps or .lp, or the flow network as .graphml or a drawing (.svg, .pdf, .png).

    `model` is milp, the default for a matrix, or flow. `pass_number` counts from 1; a drawing without it
    shows the pass with the most keys.
    """
    path = Path(path)
    if model is not None and model not in _MODELS:
        raise InputError(unknown_name("model", model, _MODELS))
    if path.suffix in _MATRIX_SUFFIXES:
        if pass_number is not None:
            raise InputError("a model covers all passes; only a graph or a drawing can show one", path)
        _write_matrix(Grid.of(instance), model or "milp", path)
    elif path.suffix not in _GRAPH_SUFFIXES:
        raise InputError(f"should end in one of {', '.join(_MATRIX_SUFFIXES + _GRAPH_SUFFIXES)}", path)
    elif model == "milp":
        raise InputError("only the flow model is a graph; write milp as .mps or .lp", path)
    else:
        _write_graph(instance, pass_number, path)


def _write_matrix(grid: Grid, name: str, path: Path) -> None:
    from .backends.highs import write_model

    model = paper_model(grid, NATURAL) if name == "milp" else flow_model(grid, NATURAL)
    with replacing(path) as scratch:
        write_model(model.linear, model.builder.column_names(), model.builder.row_names(), scratch)


def _write_graph(instance: Instance, pass_number: int | None, path: Path) -> None:
    import networkx as nx

    from ..formulation.models.graph import draw_pass, flow_graph

    if path.suffix != ".graphml" and pass_number is None:
        grid = Grid.of(instance)
        if not grid.num_passes:
            raise InputError("the instance has no pass to draw")
        pass_number = int(np.bincount(grid.pass_of_slot, grid.keys.sum(axis=1)).argmax()) + 1
    graph = flow_graph(instance, pass_number)
    with replacing(path) as scratch:
        (nx.write_graphml if path.suffix == ".graphml" else draw_pass)(graph, scratch)
