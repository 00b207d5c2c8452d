"""One small interface to LP and MIP solvers: HiGHS, and Gurobi where it is installed."""

from importlib import import_module
from typing import cast

from ...common.errors import InputError
from .interface import Backend, BackendName


def load_backend(name: BackendName) -> Backend:
    try:
        return cast(Backend, import_module(f".{name}", __package__))
    except ModuleNotFoundError as error:
        if error.name != "gurobipy":
            raise
        raise InputError("backend=gurobi needs gurobipy: install it, or the extra satqkd[gurobi]") from None
