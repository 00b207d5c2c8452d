"""Solvers whose results are known beforehand. They serve the first station from the first slot on."""

import os
import time
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from satqkd.solvers.core.interface import Params, Solver, Tune

from .tiny import make_instance

SLOTS = 100


def ramp(k=0):
    """Giving the first station a share of the slots gains that share of the optimum, `SLOTS * (k + 1)`.

    The second has no weight. It takes the other slots, which `solve` would fill if they were idle.
    """
    instance = make_instance([[k + 1.0] * SLOTS] * 2, weights=[1, 0], switch_s=0)
    return replace(instance, name=f"ramp{k}")


class DialParams(Params):
    dial: Annotated[float, Tune(0, 1)] = 0.1
    idle: Annotated[int, Tune(1, 100, log=True)] = 5
    claim: float = 1.0
    sleep_s: float = 0.0
    fault: Literal["none", "abort", "raise", "high"] = "none"


def turn_dial(run, params):
    """The schedule is best at a dial of 0.7. The bound is `claim` times the optimum."""
    if run.grid.instance.name == "warm-up":
        return
    if params.fault == "abort":
        os.abort()
    if params.fault == "raise" or (params.fault == "high" and params.dial > 0.5):
        raise ZeroDivisionError("on purpose")
    time.sleep(params.sleep_s)
    assignment = np.ones_like(run.grid.idle())
    assignment[: round(len(assignment) * (1 - abs(params.dial - 0.7)))] = 0
    run.offer(assignment)
    run.prove(params.claim * run.grid.keys[:, 0].sum())
    run.mark_root()


DIAL = Solver("dial", "For tests.", DialParams, turn_dial)


def dial_with(name, **defaults):
    """The same solver under another name, with other defaults."""

    def search(run, params):
        turn_dial(run, params.model_copy(update=defaults))

    return Solver(name, "For tests.", DialParams, search)
