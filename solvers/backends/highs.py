"""HiGHS, the default back end."""

import math
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.models.linear import LinearModel, Matrix
from .interface import BackendError, LpSolution, MipEvent, MipTask, ShouldStop

_Status = highspy.HighsModelStatus
_DUAL_SIMPLEX, _PRIMAL_SIMPLEX = 1, 4
_PIVOTS_BETWEEN_CHECKS = 2000
"""Counting pivots, not seconds, keeps a solve repeatable."""
_ROWS_FOR_INTERIOR_POINT = 2000
_LARGEST_INT = 2**31 - 1


class Lp:
    """See `interface.Lp`."""

    def __init__(self, model: LinearModel) -> None:
        self._highs = _load(model, threads=1, presolve="off", simplex_iteration_limit=_PIVOTS_BETWEEN_CHECKS)
        self._primal_feasible, self._has_basis = True, False

    def add_rows(self, transposed: Matrix, limits: Floats) -> None:
        _check(self._highs.addRows(len(limits), limits - np.inf, limits, *_entries(transposed)))
        self._primal_feasible &= not len(transposed.row)

    def add_columns(self, matrix: Matrix) -> None:
        zeros = np.zeros(matrix.num_columns)
        _check(self._highs.addCols(len(zeros), zeros, zeros, zeros + np.inf, *_entries(matrix)))

    def delete_columns(self, columns: Ints) -> None:
        _check(self._highs.deleteCols(len(columns), _ints(columns)))

    def set_upper(self, columns: Ints, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), _ints(columns), np.zeros(len(columns)), upper))
        self._primal_feasible = False

    def set_limits(self, rows: Ints, limits: Floats) -> None:
        _check(self._highs.changeRowsBounds(len(rows), _ints(rows), np.full(len(rows), -np.inf), limits))
        self._primal_feasible = False

    def solve(self, should_stop: ShouldStop) -> LpSolution | None:
        highs = self._highs
        if not self._has_basis and highs.getNumRow() >= _ROWS_FOR_INTERIOR_POINT:
            _interior_point(highs, should_stop)
            _set(highs, solver="simplex", presolve="off")
        # New columns and costs leave the basis primal feasible; new limits leave it dual feasible.
        first, second = (_PRIMAL_SIMPLEX, _DUAL_SIMPLEX)[:: 1 if self._primal_feasible else -1]
        for strategy in (first, second):
            _set(highs, simplex_strategy=strategy)
            status = self._pivot(should_stop)
            if status == _Status.kOptimal:
                self._primal_feasible = self._has_basis = True
                solution = highs.getSolution()
                values, duals = np.array(solution.col_value), np.array(solution.row_dual)
                return LpSolution(highs.getObjectiveValue(), values, duals)
            if should_stop():
                break
            highs.clearSolver()
        return None

    def _pivot(self, should_stop: ShouldStop) -> Any:
        # Far more pivots than rows means that the simplex method is cycling.
        for _ in range(5 + 100 * self._highs.getNumRow() // _PIVOTS_BETWEEN_CHECKS):
            status = _run(self._highs)
            if status != _Status.kIterationLimit or should_stop():
                break
        return status


def solve_mip(task: MipTask, report: Callable[[MipEvent], None], should_stop: ShouldStop) -> None:
    highs = _load(
        task.model,
        threads=task.threads,
        random_seed=task.seed % _LARGEST_INT,
        time_limit=float(task.time_limit_s),
        mip_max_nodes=math.ceil(min(task.node_limit, _LARGEST_INT)),
        mip_rel_gap=0.0,
        mip_heuristic_effort=task.heuristic_effort,
    )
    if not task.model.integer.any():
        if _interior_point(highs, should_stop) == _Status.kOptimal:
            report(MipEvent(math.inf, 0, duals=np.array(highs.getSolution().row_dual)))
        return

    def on_progress(event: Any) -> None:
        report(MipEvent(event.data_out.mip_dual_bound, event.data_out.mip_node_count))
        event.interrupt(should_stop())

    def on_solution(event: Any) -> None:
        report(MipEvent(math.inf, event.data_out.mip_node_count, np.array(event.data_out.mip_solution)))

    highs.cbMipInterrupt.subscribe(on_progress)
    highs.cbMipImprovingSolution.subscribe(on_solution)
    if task.start is not None:
        highs.setSolution(len(task.start), _ints(np.arange(len(task.start))), task.start)
    status, info = _run(highs), highs.getInfo()
    if status in (_Status.kOptimal, _Status.kTimeLimit, _Status.kSolutionLimit, _Status.kInterrupt):
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if found else None
        # Stopped before its search began, HiGHS leaves a placeholder for the bound.
        bound = info.mip_dual_bound if status == _Status.kOptimal or info.mip_node_count > 0 else math.inf
        report(MipEvent(bound, max(0, info.mip_node_count), values))


def write_model(model: LinearModel, column_names: list[str], row_names: list[str], path: Path) -> None:
    """As MPS or LP, by the suffix."""
    highs = _load(model)
    lp = highs.getLp()
    lp.col_names_, lp.row_names_, lp.model_name_ = column_names, row_names, "satqkd"
    _check(highs.passModel(lp))
    path.touch()  # HiGHS gives no reason when it cannot write.
    if str(path).isascii():
        _check(highs.writeModel(str(path)))
        return
    # On Windows it cannot open any other path, such as one under C:\Users\Müller.
    with TemporaryDirectory(dir=path.parent) as folder:
        with chdir(folder):
            _check(highs.writeModel(f"model{path.suffix}"))
        Path(folder, f"model{path.suffix}").replace(path)


def _interior_point(highs: Any, should_stop: ShouldStop) -> Any:
    """From nothing, this is several times quicker than the simplex method on a large LP."""
    _set(highs, solver="ipm", presolve="on")
    highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
    status = _run(highs)
    highs.cbIpmInterrupt.clear()
    return status


def _load(model: LinearModel, **options: object) -> Any:
    highs: Any = highspy.Highs()
    _set(highs, output_flag=False, **options)
    matrix = model.matrix
    sizes = len(model.cost), len(model.row_upper), len(matrix.row)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMaximize), 0.0
    limits = model.lower, model.upper, model.row_lower, model.row_upper
    _check(highs.passModel(*sizes, *form, model.cost, *limits, *_entries(matrix)[1:], _ints(model.integer)))
    return highs


def _run(highs: Any) -> Any:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _Status.kNotset:
        # The caller has used HiGHS with another number of threads, and 0 accepts theirs.
        _set(highs, threads=0)
        highs.run()
    return highs.getModelStatus()


def _set(highs: Any, **options: object) -> None:
    for name, value in options.items():
        _check(highs.setOptionValue(name, value))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise BackendError("HiGHS refused a change to the model")


def _entries(matrix: Matrix) -> tuple[int, Any, Any, Floats]:
    return len(matrix.row), _ints(matrix.start[:-1]), _ints(matrix.row), matrix.value


def _ints(values: Any) -> Any:
    return np.asarray(values, dtype=np.int32)
