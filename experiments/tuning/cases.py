"""The instances that tuning trains and tests on, each with a bound that is worked out once."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeVar

import numpy as np

from ...common.errors import InputError
from ...common.times import DAY_S, WEEK_S, format_time, mondays_between
from ...formulation.evaluator import base_objective
from ...formulation.instance import Instance, by_store
from ...formulation.supply.grid import Grid
from ...solvers.relax.column_generation import ColumnGeneration
from ...solvers.search.greedy import greedy_assignment
from ..comparison.metrics import exceeds
from ..families.stock import has_demand, opened
from ..jobs import Job, Runner, fingerprint
from ..jobs.pickling import pickled

Item = TypeVar("Item")

_MOST_BOUND_ROUNDS = 500
"""So that no instance can stall a study. A bound that has not converged still holds."""
_KEPT_PICKLES = 16
_YEAR_S = round(365.2425 * DAY_S)
GOLDEN_FRACTION = 0.6180339887
"""Its multiples, modulo 1, spread evenly over the unit interval however many are taken."""


@dataclass(frozen=True, eq=False)
class Case:
    instance: Instance
    base: float
    bound: float
    """The pass bound. It is the same for every trial, so none can gain by weakening its own."""


@dataclass(frozen=True)
class PickledOnce:
    """Arrives in a worker as its case. A round sends each case many times, and short solves would feel it."""

    case: Case

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (_pickled(self.case),)


@lru_cache(_KEPT_PICKLES)
def _pickled(case: Case) -> bytes:
    return pickled(case)


@lru_cache(_KEPT_PICKLES)
def _unpickled(content: bytes) -> object:
    return pickle.loads(content)


@dataclass(frozen=True)
class Cases:
    train: tuple[Case, ...]
    test: tuple[Case, ...]
    left_out: int
    """How many were looked at and dropped, because their bound proves that no schedule gains anything."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A span of a longer instance. Only those that are chosen get cut."""

    whole: Instance
    start_s: int
    end_s: int
    name: str
    initial_keys: Sequence[float] | None = None
    stock_days: float | None = None
    """Under `draw` and `served`, in place of `initial_keys`."""

    def cut(self) -> Instance:
        span = self.whole
        if (self.start_s, self.end_s) != (span.start_s, span.end_s) or self.stock_days is not None:
            span = span.between(self.start_s, self.end_s, self.initial_keys)
            span = opened(span, self.stock_days) if has_demand(span.objective) else span
        return replace(span, name=self.name)


def base_and_bound(instance: Instance) -> tuple[float, float] | None:
    """None if no schedule gains anything. A kept result holds no code, so a job cannot return a `Case`."""
    relaxation = ColumnGeneration(Grid.of(instance))
    relaxation.solve(max_rounds=_MOST_BOUND_ROUNDS)
    base, bound = base_objective(instance), relaxation.best.bound
    return (base, bound) if exceeds(bound, base, base) else None


def excerpts_of(
    instances: Mapping[str, Instance], horizon_s: int | None, seed: int, stock_days: float | None = None
) -> list[Excerpt]:
    """Spans of the horizon's length that do not overlap. An instance of that length stays as it is."""
    excerpts = []
    rng = np.random.default_rng(seed)
    for name, whole in instances.items():
        length_s = whole.end_s - whole.start_s
        draws_keys = has_demand(whole.objective, stock_days)
        if horizon_s is None or horizon_s == length_s:
            excerpts.append(Excerpt(whole, whole.start_s, whole.end_s, name, None, stock_days))
            continue
        if length_s < horizon_s:
            raise InputError(f"lasts {length_s / DAY_S:g} days, less than the horizon to tune for", name)
        # Real stocks differ, so each store starts with a random part of its keys for a horizon or week.
        supply_keys = whole.weights * (0 if draws_keys else _index_per_s(whole)) * min(horizon_s, WEEK_S)
        for start_s in _starts_s(whole, horizon_s):
            stock = (whole.reserve_keys + supply_keys * rng.random(len(supply_keys))).round().tolist()
            label = f"{name} {format_time(start_s).removesuffix('T00:00:00Z')}"
            excerpts.append(Excerpt(whole, start_s, start_s + horizon_s, label, stock, stock_days))
    return excerpts


def choose_cases(
    excerpts: Sequence[Excerpt],
    held_out: Sequence[Excerpt],
    train_count: int,
    test_count: int,
    runner: Runner,
) -> Cases:
    """Up to so many of each, across the seasons. Without `held_out`, both are taken from `excerpts`."""
    if held_out:
        train, dropped = screen(excerpts, train_count, runner)
        test, left_out = screen(held_out, test_count, runner)
        left_out += dropped
    else:
        usable, left_out = screen(excerpts, train_count + test_count, runner)
        usable.sort(key=lambda case: _season(case.instance))
        tested = max(1, min(len(usable) - 1, round(len(usable) * test_count / (train_count + test_count))))
        places = {int((k + 0.5) * len(usable) / tested) for k in range(tested)}
        train = [case for k, case in enumerate(usable) if k not in places]
        test = [case for k, case in enumerate(usable) if k in places]
    if not train or not test:
        raise InputError(
            f"tuning needs an instance to train on and another to test on, but the input gives "
            f"{len(train) + len(test)} with anything to gain ({left_out} without); "
            "give a longer scenario, a shorter --horizon or more instances"
        )
    seen = {_offer_digest(case.instance): case.instance.name for case in train}
    for case in test:
        if twin := seen.get(_offer_digest(case.instance)):
            raise InputError(f"{case.instance.name!r} cannot be held out: it has the windows of {twin!r}")
    # Pruning judges a trial by its first few instances, so those must span the seasons too.
    return Cases(tuple(_scattered(sorted(train, key=lambda c: _season(c.instance)))), tuple(test), left_out)


def exact_digest(cases: Sequence[Case]) -> str:
    """What studies of versions 1 and 2 hold. It never changes, and differs between processors."""
    instances = (case.instance for case in cases)
    return fingerprint(
        [(_offer_digest(i), i.stations, i.checkpoints_s, i.switch_s, i.reserve_keys) for i in instances]
    )


def _offer_digest(instance: Instance) -> str:
    return fingerprint([(offer.slot_start_s, offer.keys) for offer in instance.offers])


def _index_per_s(instance: Instance) -> float:
    """How fast the traffic index rises under the greedy schedule."""
    grid = Grid.of(instance)
    binding = instance.weights > 0
    store_keys = by_store(instance, grid.evaluate(greedy_assignment(grid)).station_keys)
    index = (store_keys[binding] / instance.weights[binding]).min()
    return float(index / (instance.end_s - instance.start_s))


def _starts_s(whole: Instance, horizon_s: int) -> range:
    """Whole weeks start on Mondays, as the checkpoints do, unless that would cost one of only a few."""
    starts_s = range(whole.start_s, whole.end_s - horizon_s + 1, horizon_s)
    if horizon_s % WEEK_S or len(starts_s) < 8:
        return starts_s
    return range(mondays_between(whole.start_s - 1, whole.end_s)[0], starts_s.stop, horizon_s)


def _season(span: Instance | Excerpt) -> int:
    return span.start_s % _YEAR_S


def _scattered(items: Sequence[Item]) -> list[Item]:
    """An order in which the first few, however many, are spread over the whole list."""
    turns = np.arange(len(items)) * GOLDEN_FRACTION % 1
    return [items[rank] for rank in turns.argsort().argsort()]


def screen(excerpts: Sequence[Excerpt], count: int, runner: Runner) -> tuple[list[Case], int]:
    """`count` cases with something to gain, or all that there are, and how many were dropped on the way."""
    waiting = _scattered(sorted(excerpts, key=_season))
    cases: list[Case] = []
    left_out = 0
    while waiting and (wanted := count - len(cases)):
        instances, waiting = [excerpt.cut() for excerpt in waiting[:wanted]], waiting[wanted:]
        outcomes = runner.map(Job(base_and_bound, (own,), label=f"bound of {own.name}") for own in instances)
        usable = [
            Case(own, *found) for own, o in zip(instances, outcomes, strict=True) if (found := o.unwrap())
        ]
        cases += usable
        left_out += len(instances) - len(usable)
    return cases, left_out
