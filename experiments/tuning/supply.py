"""Where each round of the search, the race and the test get their instances."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from ...common.errors import InputError, InputWarning
from ...common.settings import validate
from ...common.times import DAY_S, WEEK_S, parse_duration
from ...environment.inputs import is_scenario, load_scenario
from ...environment.scenario.scenario import Scenario
from ...formulation.instance import Instance
from ...formulation.instance_fields import Objective
from ...solvers.core.plugin_file import find_objective, with_objective
from ..comparison.compare import Input, listed, load_named
from ..families.recipe import DRAWS_AN_INSTANCE, Options, Recipe, has_synthetic_weather
from ..jobs import Job, Runner
from .cases import GOLDEN_FRACTION, Case, Excerpt, base_and_bound, choose_cases, excerpts_of, screen
from .request import Request

_TEST_INSTANCES = 100
_STOCK_SHARE = 0.3
"""The most that a store starts with, of its share of one horizon's keys, or one week's if that is less."""


class Use(IntEnum):
    TRAIN = 0
    RACE = 1
    TEST = 2


@dataclass
class Pool:
    """A fixed set, which comes round again. The race starts from its far end, which the search saw least."""

    cases: Sequence[Case]
    left_out: int

    def take(self, use: Use, first: int, count: int) -> list[Case]:
        cases = self.cases[::-1] if use is Use.RACE else self.cases
        return [cases[(first + k) % len(cases)] for k in range(min(count, len(cases)))]


@dataclass
class Draws:
    """Instances without end. They take the recipes in turn, so any run of them mixes the sizes."""

    recipes: Sequence[Recipe]
    seed: int
    runner: Runner
    on_cluster: bool
    objective: Objective | None
    left_out: int = 0
    _drawn: dict[tuple[Use, int], Case] = field(default_factory=dict)

    def take(self, use: Use, first: int, count: int) -> list[Case]:
        numbers = [k for k in range(first, first + count) if (use, k) not in self._drawn]
        calls = [
            (self.recipes[k % len(self.recipes)], self.seed, int(use), k, self.objective) for k in numbers
        ]
        if self.on_cluster and any(recipe.scenario.file for recipe in self.recipes):
            drawn = [draw_case(*call) for call in calls]  # The workers may not see the scenario's files.
        else:
            jobs = (Job(draw_case, call, label="sampling an instance") for call in calls)
            drawn = [outcome.unwrap() for outcome in self.runner.map(jobs)]
        for k, (instance, found, left_out) in zip(numbers, drawn, strict=True):
            self._drawn[use, k] = Case(with_objective(instance, self.objective), *found)
            self.left_out += left_out
        return [self._drawn[use, k] for k in range(first, first + count)]


def draw_case(
    recipe: Recipe, seed: int, use: int, number: int, objective: Objective | None
) -> tuple[Instance, tuple[float, float], int]:
    """An instance, its base and bound, and how many had nothing to gain. Successive ones differ in season."""
    starts_s, phase = recipe.starts_s, np.random.default_rng([seed, use]).random()
    for attempt in range(DRAWS_AN_INSTANCE):
        rng = np.random.default_rng([seed, use + 1, number + 1, attempt + 1])
        place = rng.random() if attempt else (phase + number * GOLDEN_FRACTION) % 1
        if instance := recipe.draw(starts_s[int(place * len(starts_s))], rng):
            name = f"{recipe.origin}-n{len(instance.stations)}-{Use(use).name.lower()}-{number + 1:03}"
            if found := base_and_bound(with_objective(instance, objective)):
                return replace(instance, name=name), found, attempt
    cause = f"no schedule gains anything on any of {DRAWS_AN_INSTANCE} samples; give a longer --horizon"
    raise InputError(cause, recipe.scenario.file or recipe.origin)


def recipes_of(
    inputs: Sequence[Input], horizon_s: int | None, sizes: Sequence[int | None], stock_days: float | None
) -> list[Recipe]:
    """Empty unless every input can give fresh instances. No input at all stands for random sites."""
    scenarios: list[Scenario | None] = [
        load_scenario(own)
        for own in inputs
        if not isinstance(own, Instance) and (isinstance(own, Scenario) or is_scenario(own))
    ]
    fresh = len(scenarios) == len(inputs) and all(map(has_synthetic_weather, filter(None, scenarios)))
    if horizon_s is None or not fresh:
        return []
    for own in filter(None, scenarios):
        if (length_s := own.horizon.end_s - own.horizon.start_s) < horizon_s:
            raise InputError(f"lasts {length_s / DAY_S:g} days, less than the horizon to tune for", own.name)
    stock = _STOCK_SHARE * min(1.0, horizon_s / WEEK_S)
    return [
        Recipe.of(
            scenario,
            horizon_s,
            validate(Options, {"stations": size, "stock": stock, "stock_days": stock_days}),
        )
        for scenario in scenarios or [None]
        for size in sizes or [None]
    ]


@dataclass(frozen=True)
class Supply:
    train: Pool | Draws
    test: Pool | Draws
    round_instances: int
    test_instances: int

    def for_round(self, number: int) -> list[Case]:
        return self.train.take(Use.TRAIN, number * self.round_instances, self.round_instances)

    def for_race(self, stage: int) -> list[Case]:
        return self.train.take(Use.RACE, stage * self.round_instances, self.round_instances)

    def for_test(self) -> list[Case]:
        return self.test.take(Use.TEST, 0, self.test_instances)

    def fixed_cases(self) -> dict[str, Sequence[Case]]:
        """Those that a resumed study must find again. Of endless draws, the first stand for all."""
        train = self.train.cases if isinstance(self.train, Pool) else self.for_round(0)
        test = self.test.cases if isinstance(self.test, Pool) else ()
        return {"training instances": train, "test instances": test}

    def warn_if_few_tests(self, asked_for: int | None) -> None:
        count = len(self.test.cases) if isinstance(self.test, Pool) else self.test_instances
        if count < max(2, asked_for or 0):
            message = f"the test will have {count} instance{'s' * (count > 1)}"
            message += f" of the {asked_for} asked for" if count < (asked_for or 0) else ""
            message += ", and so cannot tell a gain from noise" if count == 1 else ""
            cure = "for more, give more input or a shorter --horizon, or raise --test-instances"
            warnings.warn(f"{message}; {cure}", InputWarning, stacklevel=3)

    @property
    def left_out(self) -> int:
        return self.train.left_out + self.test.left_out


@dataclass(frozen=True)
class Sources:
    """The inputs of a tuning run, and how many instances it wants of them."""

    inputs: Sequence[Input]
    test: Sequence[Input]
    horizon_s: int | None
    sizes: Sequence[int]
    round_instances: int
    test_instances: int
    seed: int
    objective: Objective | None = None
    stock_days: float | None = None

    @classmethod
    def of(cls, request: Request) -> "Sources":
        inputs, test = ([] if own is None else listed(own) for own in (request.inputs, request.test))
        if request.inputs is not None and not inputs:
            raise InputError("give at least one scenario or instance")
        horizon_s = None if request.horizon is None and inputs else parse_duration(request.horizon or "7d")
        sizes = [] if request.stations is None else np.atleast_1d(request.stations).tolist()
        counts = request.train_instances, request.test_instances or _TEST_INSTANCES
        if request.stock_days is not None and horizon_s is None:
            raise InputError("needs --horizon, as only a span that is cut gets a stock", place="--stock-days")
        objective = find_objective(request.objective)
        return cls(inputs, test, horizon_s, sizes, *counts, request.seed, objective, request.stock_days)

    def supply(self, runner: Runner, on_cluster: bool) -> Supply:
        """Fresh draws where the inputs allow them, and otherwise spans cut from the inputs."""
        for_train = recipes_of(self.inputs, self.horizon_s, self.sizes, self.stock_days)
        for_test = (
            recipes_of(self.test, self.horizon_s, self.sizes, self.stock_days) if self.test else for_train
        )
        if self.sizes and not for_train:
            raise InputError("needs --horizon, and scenarios with synthetic weather", place="--network-sizes")
        pooled = max(self.round_instances, self.test_instances)
        if not for_train and not for_test:
            return self.fixed_supply(runner, pooled)

        def side(recipes: Sequence[Recipe], held_out: bool, count: int) -> Pool | Draws:
            if recipes:
                return Draws(recipes, self.seed, runner, on_cluster, self.objective)
            pool = Pool(*screen(self._excerpts(held_out), count, runner))
            if not pool.cases:
                raise InputError(f"no {'test' if held_out else 'training'} instance has anything to gain")
            return pool

        sides = side(for_train, False, pooled), side(for_test, True, self.test_instances)
        return Supply(*sides, self.round_instances, self.test_instances)

    def fixed_supply(self, runner: Runner, train_count: int) -> Supply:
        excerpts, held_out = self._excerpts(False), self._excerpts(True) if self.test else []
        cases = choose_cases(excerpts, held_out, train_count, self.test_instances, runner)
        pools = Pool(cases.train, cases.left_out), Pool(cases.test, 0)
        return Supply(*pools, self.round_instances, self.test_instances)

    def _excerpts(self, held_out: bool) -> list[Excerpt]:
        instances = load_named(self.test if held_out else self.inputs, self.objective)
        return excerpts_of(instances, self.horizon_s, self.seed + held_out, self.stock_days)
