"""Gurobi, for those who hold a licence."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import gurobipy
import numpy as np
from gurobipy import GRB
from scipy.sparse import csc_matrix

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...formulation.models.linear import LinearModel, Matrix
from .interface import LpSolution, MipEvent, MipTask, ShouldStop, held


class Lp:
    """See `interface.Lp`."""

    def __init__(self, model: LinearModel) -> None:
        self._model = held(lambda: _load(model, Threads=1))
        self._columns, self._rows = self._model.getVars(), self._model.getConstrs()

    def add_rows(self, transposed: Matrix, limits: Floats) -> None:
        values, columns = transposed.value.tolist(), [self._columns[j] for j in transposed.row]
        for (first, end), limit in zip(pairwise(transposed.start), limits.tolist(), strict=True):
            terms = gurobipy.LinExpr(values[first:end], columns[first:end])
            self._rows.append(self._model.addLConstr(terms, "<", limit))

    def add_columns(self, matrix: Matrix) -> None:
        values, rows = matrix.value.tolist(), [self._rows[i] for i in matrix.row]
        for first, end in pairwise(matrix.start):
            column = gurobipy.Column(values[first:end], rows[first:end])
            self._columns.append(self._model.addVar(column=column))
        self._model.update()

    def delete_columns(self, columns: Ints) -> None:
        self._model.remove([self._columns[j] for j in columns])
        self._model.update()
        self._columns = self._model.getVars()

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        self._model.setAttr("UB", [self._columns[j] for j in columns], upper.tolist())

    def set_limits(self, rows: Ints, limits: Floats) -> None:
        self._model.setAttr("RHS", [self._rows[i] for i in rows], limits.tolist())

    def solve(self, should_stop: ShouldStop) -> LpSolution | None:
        model = self._model
        _optimise(model, should_stop)
        if model.Status != GRB.OPTIMAL:
            return None
        return LpSolution(model.ObjVal, np.array(model.getAttr("X")), np.array(model.getAttr("Pi")))


def solve_mip(task: MipTask, report: Callable[[MipEvent], None], should_stop: ShouldStop) -> None:
    model = _load(
        task.model,
        Threads=task.threads,
        Seed=task.seed % GRB.MAXINT,
        TimeLimit=task.time_limit_s,
        NodeLimit=task.node_limit,
        MIPGap=0.0,
        IntFeasTol=1e-7,
        Heuristics=task.heuristic_effort,
    )
    columns = model.getVars()
    if task.start is not None:
        model.setAttr("Start", columns[: len(task.start)], task.start.tolist())

    def on_event(where: int) -> None:
        if where == GRB.Callback.MIP:
            report(_event(model.cbGet(GRB.Callback.MIP_OBJBND), model.cbGet(GRB.Callback.MIP_NODCNT)))
        elif where == GRB.Callback.MIPSOL:
            report(_event(math.inf, model.cbGet(GRB.Callback.MIPSOL_NODCNT), model.cbGetSolution(columns)))

    with model:
        _optimise(model, should_stop, on_event)
        if not model.IsMIP:
            if model.Status == GRB.OPTIMAL:
                report(MipEvent(math.inf, 0, duals=np.array(model.getAttr("Pi"))))
        elif model.Status in (GRB.OPTIMAL, GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED):
            report(_event(model.ObjBound, model.NodeCount, model.getAttr("X") if model.SolCount else None))


def _event(bound: float, nodes: float, values: list[float] | None = None) -> MipEvent:
    bound = bound if abs(bound) < GRB.INFINITY else math.inf
    return MipEvent(bound, int(nodes), None if values is None else np.array(values))


def _environment() -> Any:
    return gurobipy.Env(params={"OutputFlag": 0})


def _load(model: LinearModel, **parameters: float) -> Any:
    with _licence_errors():
        loaded: Any = gurobipy.Model(env=held(_environment))
    for name, value in parameters.items():
        loaded.setParam(name, value)
    kinds = np.where(model.integer, GRB.INTEGER, GRB.CONTINUOUS)
    columns = loaded.addMVar(len(model.cost), model.lower, model.upper, model.cost, kinds)
    shape = len(model.row_upper), len(model.cost)
    matrix = csc_matrix((model.matrix.value, model.matrix.row, model.matrix.start), shape).tocsr()
    loaded.addMConstr(
        matrix, columns, np.where(model.row_lower == model.row_upper, "=", "<"), model.row_upper
    )
    loaded.ModelSense = GRB.MAXIMIZE
    loaded.update()
    return loaded


def _optimise(model: Any, should_stop: ShouldStop, on_event: Callable[[int], None] | None = None) -> None:
    def callback(_: Any, where: int) -> None:
        if on_event is not None:
            on_event(where)
        if should_stop():
            model.terminate()

    with _licence_errors():
        model.optimize(callback)
    if model.Status == GRB.INTERRUPTED and not should_stop():
        raise KeyboardInterrupt  # Gurobi takes Ctrl-C for itself while it runs.


@contextmanager
def _licence_errors() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            cause = "this model is too large for your size-limited Gurobi licence; use backend=highs"
        elif error.errno == GRB.Error.NO_LICENSE:
            cause = f"Gurobi has no valid licence ({error}); use backend=highs"
        else:  # Such as a licence server that is busy or out of reach.
            cause = f"Gurobi refused to run ({error}); use backend=highs"
        raise InputError(cause) from None
