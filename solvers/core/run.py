"""One solve in progress: its limits, its best schedule and its best bound."""

import math
import reprlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.arrays import Floats, Ints
from ...common.clock import now_s
from ...common.errors import InputError
from ...formulation.instance import can_cut_and_join
from ...formulation.objectives.plugin import PluginValuation
from ...formulation.result import Argument, Status, TracePoint, relative_gap
from ...formulation.supply.grid import Grid
from ...formulation.supply.slots import IDLE
from ..passes.transfers import arrivals
from ..relax.pricing import Pricing
from .proof import Proof, certificate_of
from .rows_check import RowsCheck

OPTIMAL_GAP = 1e-6
"""LP and MIP solvers work to about this tolerance, so a smaller gap counts as closed."""

_ROUNDING = 1e-9
"""Of the gain: far above the error of summing a year's slots."""
_ULPS = 4
"""How far the evaluator's objective may lie from base plus gain, in units of the last place."""


class WrongBoundError(RuntimeError):
    """A solver reported a bound below a valid schedule. That is a bug in the solver."""


@dataclass(frozen=True)
class Stop:
    """The run ends at whichever of these comes first."""

    time_limit_s: float | None
    gap: float
    work_limit: float | None


@dataclass(frozen=True)
class Progress:
    """Sent to the progress callback at each improvement."""

    seconds: float
    objective: float
    bound: float | None
    gap: float | None


class Run:
    """A solver's only channel to the outside. It is safe to use from several threads."""

    def __init__(
        self,
        grid: Grid,
        stop: Stop,
        seed: int = 0,
        threads: int = 1,
        progress: Callable[[Progress], None] | None = None,
        certify: bool = False,
    ) -> None:
        self.grid, self.stop, self.seed, self.threads = grid, stop, seed, threads
        self.certify = certify
        """A bound counts only if it has a certificate."""
        self.rng = np.random.default_rng(seed)
        self.base = grid.valuation.base
        self.offers = 0
        """How many schedules have been offered, the greedy start aside."""
        self.pricing: Pricing | None = None
        """The pricing with the lowest bound."""
        self.root_bound: float | None = None
        self.root_objective: float | None = None
        self.work = 0.0
        """The solver adds to this, in its own unit."""
        self.stats: dict[str, Any] = {}
        self.trace: list[TracePoint] = []
        self.interrupted = False
        self._check = RowsCheck(grid.valuation) if isinstance(grid.valuation, PluginValuation) else None
        if self._check:
            self._check.on_samples()
        self.started = now_s()
        self._assignment: Ints | None = None
        self._objective, self._gain = self.base, 0.0
        self._bound: float | None = None
        self._proven = math.inf
        self._best = self._certified = Proof(math.inf, "plug-in")
        self._progress = progress
        self._lock = threading.RLock()

    @property
    def assignment(self) -> Ints | None:
        """A copy of the best schedule offered so far. It may be the caller's warm start."""
        return None if self._assignment is None else self._assignment.copy()

    @property
    def objective(self) -> float:
        return self._objective

    @property
    def gain(self) -> float:
        """The objective above the base. It keeps its digits where a large stock leaves the objective few."""
        return self._gain

    @property
    def bound(self) -> float | None:
        return self._bound

    @property
    def seconds(self) -> float:
        return now_s() - self.started

    @property
    def remaining_s(self) -> float:
        """Infinite without a time limit."""
        limit_s = self.stop.time_limit_s
        return math.inf if limit_s is None else max(0.0, limit_s - self.seconds)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.bound, self.objective, self.base)

    @property
    def gain_bound(self) -> float:
        """The least that `prove_gain` has been given, or infinity."""
        return max(self._best.gain_bound, self.gain)

    @property
    def prices(self) -> Floats | None:
        return None if self.pricing is None else self.pricing.prices

    @property
    def status(self) -> Status | None:
        """Why the run should end now, or None while it may go on."""
        gap = self.gap
        if self.interrupted:
            return "interrupted"
        if gap is not None and gap <= max(OPTIMAL_GAP, self.stop.gap):
            return "optimal" if gap <= OPTIMAL_GAP else "gap_reached"
        if self.stop.work_limit is not None and self.work >= self.stop.work_limit:
            return "work_limit"
        return "time_limit" if self.remaining_s == 0 else None

    def should_stop(self) -> bool:
        return self.status is not None

    def offer(self, assignment: Ints) -> float:
        """Score a schedule with the evaluator, keep it if it is the best, and return its objective."""
        assignment = checked_assignment(self.grid, assignment)
        evaluation = self.grid.evaluate(assignment)
        score = evaluation.objective, evaluation.gain
        if not can_cut_and_join(self.grid.instance):  # Slots held for no key would be in others' way.
            assignment = self.grid.flying(self.grid.runs(assignment))
        with self._lock:
            if self._check:
                self._check.on(arrivals(self.grid, assignment), "on a schedule")
            self.offers += 1
            if self._assignment is None or score > (self.objective, self.gain):
                self._assignment, (self._objective, self._gain) = assignment, score
                self._record()
        return evaluation.objective

    def prove(self, bound: float | Pricing | Proof) -> None:
        """Record an upper bound. It must hold for the whole instance, not for a restriction of it."""
        with self._lock:
            if isinstance(bound, Pricing):
                if bound.grid.instance is not self.grid.instance:
                    raise InputError("these prices bound another instance than the run's")
                if self.pricing is None or bound.gain_bound < self.pricing.gain_bound:
                    self.pricing = bound
                written = None if self._check else partial(certificate_of, bound.grid, [bound])
                bound = Proof(bound.gain_bound, "pass bound", written)
            if isinstance(bound, Proof):
                self._take(bound)
            elif _checked_bound(bound) < self._proven and not self.certify:
                self._proven = float(bound)
                self._record()

    def prove_gain(self, gain_bound: float) -> None:
        """`prove`, for a bound on the objective less the base."""
        self.prove(Proof(gain_bound, "plug-in"))

    def _take(self, proof: Proof) -> None:
        proof = proof._replace(gain_bound=float(_checked_bound(proof.gain_bound)))
        if proof.certificate and proof.gain_bound < self._certified.gain_bound:
            self._certified = proof
        if self.certify:
            proof = self._certified
        elif 0 < proof.gain_bound < self.grid.least_gain:
            proof = Proof(0.0, "least gain")
        if proof.gain_bound < self._best.gain_bound:
            self._best = proof
            self._record()

    def mark_root(self) -> None:
        """Note the bound and objective as they stand, before any branching or fixing."""
        self.root_bound = self.bound
        self.root_objective = None if self._assignment is None else self.objective

    def _record(self) -> None:
        if min(self._proven, self._best.gain_bound) < math.inf:
            self._bound = self._reported_bound()
            self._bound = self._certified_bound() if self.certify else self._bound
        self.trace.append(TracePoint(self.seconds, self.objective, self.bound))
        if self._progress is not None:
            self._progress(Progress(*self.trace[-1], self.gap))

    def _reported_bound(self) -> float:
        """Every tolerance is a share of the gain, plus the few last places that the objective cannot hold."""
        last_places = _ULPS * math.ulp(max(abs(self.base), abs(self.objective)))
        excess = self._proven - self.objective
        excess = min(0.0 if abs(excess) <= last_places else excess, self._best.gain_bound - self.gain)
        bound = min(self._proven, self.base + self._best.gain_bound + last_places)
        if excess < -_ROUNDING * self.gain:
            raise WrongBoundError(f"the bound {bound} is below a schedule worth {self.objective}")
        if excess <= max(_ROUNDING * self.gain, min(OPTIMAL_GAP * self.gain, last_places)):
            return self.objective
        return max(bound, math.nextafter(self.objective, math.inf))

    def _certified_bound(self) -> float | None:
        """Unlike `bound`, it is never lowered to meet the schedule."""
        if self._bound is None or self._certified.certificate is None:
            return None
        bound = max(self._bound, self.objective + (self._certified.gain_bound - self.gain))
        # Where a stock below the reserve all but cancels the gain, the bound keeps few of their digits.
        return bound - self.base * _ROUNDING / 100 if abs(bound) < -self.base / 100 else bound


def proofs_of(run: Run) -> dict[str, Any]:
    """The fields of a result that say what stands behind its bound."""
    best, written = run._best, run._certified.certificate
    argument: Argument = "plug-in" if run._proven < run.base + best.gain_bound else best.argument
    return {
        "bound_argument": None if run.bound is None else argument,
        "certified_bound": run.bound if run.certify else run._certified_bound(),
        "certificate": written and written(),
        "certify": run.certify,
    }


def checked_assignment(grid: Grid, assignment: ArrayLike) -> Ints:
    """A copy as integers, of what a plug-in may have built in any way."""
    wanted = f"an assignment holds a station's number or IDLE for each of the {grid.num_slots} slots"
    try:
        given = np.asarray(assignment)
    except ValueError:
        raise InputError(f"{wanted}, but this is a ragged list") from None
    if given.shape != (grid.num_slots,) or given.dtype.kind not in "iuf":
        raise InputError(f"{wanted}, but this has the shape {given.shape} and the type {given.dtype}")
    if len(
        wrong := np.flatnonzero(~((given >= IDLE) & (given < grid.num_stations) & (given.round() == given)))
    ):
        numbers = f"stations run from 0 to {grid.num_stations - 1}"
        raise InputError(f"{wanted}, but slot {wrong[0]} has {given[wrong[0]]}, and {numbers}")
    return given.astype(np.int64)


def _checked_bound(bound: float) -> float:
    if not hasattr(bound, "__float__") or np.ndim(bound) or math.isnan(bound):
        raise InputError(f"a bound should be a number, not {reprlib.repr(bound)}")
    return bound
