"""The designs of a sweep: a scenario with other values or weights, or with a station more or less."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, DecimalException
from itertools import product

import numpy as np

from ...common.arrays import Floats
from ...common.errors import InputError, InputWarning, at_place
from ...environment.scenario.satellites import UNEVEN_PLANES
from ...environment.scenario.scenario import Scenario
from ...environment.stations.site import Site
from ...formulation.result import Scalar
from .candidates import NOBODY, candidate_doubts, weight_key, with_each
from .effects import check_effects, check_patterns

MAX_DESIGNS = 10_000
WEIGHT_NOISE = 0.1
"""The paper's r."""

DRAW, LEFT_OUT, ADDED = "weight_draw", "left_out", "added"


@dataclass(frozen=True, eq=False)
class Design:
    values: Mapping[str, Scalar]
    """What sets it apart from the other designs."""
    scenario: Scenario
    left_out: str | None = None
    doubts: tuple[str, ...] = ()
    """What the model leaves out of the varied values."""

    @property
    def label(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.values.items())


def parse_vary(options: Sequence[str]) -> dict[str, list[Scalar]]:
    """Read `KEY=FIRST:LAST:STEP` and `KEY=A,B,C`."""
    varied: dict[str, list[Scalar]] = {}
    for option in options:
        key, _, text = (part.strip() for part in option.rpartition("="))
        with at_place(f"--vary {option}"):
            if not key or not all(part.strip() for part in text.split(",")):
                raise InputError("should be KEY=FIRST:LAST:STEP or KEY=A,B,C")
            if key in varied:
                raise InputError("this key is already varied")
            varied[key] = parse_values(text, key)
    return varied


def parse_values(text: str, key: str = "") -> list[Scalar]:
    return [value for part in text.split(",") for value in _values(part.strip(), key)]


def _values(text: str, key: str) -> Sequence[Scalar]:
    if key.endswith(".ltan") and text.count(":") == 1:  # A time of day.
        return [text]
    try:
        numbers = [Decimal(part) for part in text.split(":")]  # Exact, so that 0.1:0.3:0.1 reaches 0.3.
    except DecimalException:
        return [{"true": True, "false": False}.get(text, text)]
    if not all(number.is_finite() and math.isfinite(number) for number in numbers):
        raise InputError("numbers must be finite")
    kind = float if set(text) & set(".eE") else int
    if len(numbers) == 1:
        return [kind(numbers[0])]
    if len(numbers) != 3:
        raise InputError("a range is FIRST:LAST:STEP")
    first, last, step = numbers
    if float(step) == 0 or (last - first) * step < 0:
        raise InputError("the step must lead from the first value to the last")
    if (last - first) / step >= MAX_DESIGNS:
        raise InputError(f"that is more than {MAX_DESIGNS:,} values")
    return [kind(first + k * step) for k in range(int((last - first) / step) + 1)]


def make_designs(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Scalar]],
    perturb_weights: int = 0,
    weight_noise: float = WEIGHT_NOISE,
    leave_one_out: bool = False,
    seed: int = 0,
    candidates: Sequence[Site] = (),
) -> list[Design]:
    """Every combination. Draw 0 keeps the weights, and the first design of each kind keeps the network."""
    axes = {key: list(dict.fromkeys(np.array(values, dtype=object).tolist())) for key, values in vary.items()}
    if perturb_weights < 0 or not 0 <= weight_noise < math.inf:
        raise InputError("the number of weight draws and their noise must be 0 or more")
    count = math.prod(map(len, axes.values())) * (perturb_weights + 1) * (len(candidates) + 1)
    if not count or not (axes or perturb_weights or leave_one_out or candidates):
        raise InputError("nothing to sweep: vary a value, perturb the weights, or add or leave out stations")
    if count * (len(scenario.sites) + 1 if leave_one_out else 1) > MAX_DESIGNS:
        raise InputError(f"that is more than {MAX_DESIGNS:,} designs")
    grid, designs = _grid(scenario, axes), []
    check_patterns([changed for _, changed in grid], axes)
    for values, changed in grid:
        doubts = (*check_effects(changed, values), *candidate_doubts(candidates, changed))
        for draw in range(perturb_weights + 1):
            drawn = with_weights(changed, perturbed(changed, weight_noise, seed, draw)) if draw else changed
            for added, network in with_each(drawn, candidates) if candidates else [(NOBODY, drawn)]:
                own = values | ({DRAW: draw} if perturb_weights else {})
                own |= {ADDED: added} if candidates else {}
                designs.append(
                    Design(own | ({LEFT_OUT: NOBODY} if leave_one_out else {}), network, None, doubts)
                )
                if leave_one_out:
                    designs += [Design(own | {LEFT_OUT: s.name}, network, s.name) for s in drawn.sites]
    for doubt in dict.fromkeys(doubt for design in designs for doubt in design.doubts):
        warnings.warn(doubt, InputWarning, stacklevel=3)
    return designs


def _grid(
    scenario: Scenario, axes: Mapping[str, Sequence[Scalar]]
) -> list[tuple[dict[str, Scalar], Scenario]]:
    """Every combination of values, but for those whose satellites do not fill their planes equally."""
    grid, uneven = [], []
    for combination in product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        try:
            grid.append((values, scenario.with_values(values)))
        except InputError as error:
            if not all(UNEVEN_PLANES in fault.cause for fault in error.faults):
                raise
            uneven.append(error)
    if not grid:
        raise uneven[0]
    if uneven:
        message = f"left out {len(uneven):,} of the combinations, as count {UNEVEN_PLANES}"
        warnings.warn(message, InputWarning, stacklevel=4)
    return grid


def count_key(designs: Sequence[Mapping[str, Scalar]]) -> str | None:
    """Of the varied keys that set a number of satellites, the one with the most values."""
    keys = [key for key in designs[0] if key.startswith("satellites") and key.endswith(".count")]
    return max(keys, key=lambda key: len({values[key] for values in designs}), default=None)


def perturbed(scenario: Scenario, noise: float, seed: int, draw: int) -> Floats:
    """Section 4.5: weight·(1 + r·n) with n standard normal, not below 0, scaled back to the old total."""
    weights = np.array([store.counted_weight for store in scenario.all_stores])
    noisy = weights * np.maximum(1 + noise * np.random.default_rng([seed, draw]).normal(size=len(weights)), 0)
    if not noisy.any():
        raise InputError(f"a noise of {noise:g} leaves no weight above 0 in draw {draw}")
    return np.asarray(noisy * weights.sum() / noisy.sum())


def with_weights(scenario: Scenario, weights: Floats) -> Scenario:
    pairs = zip(scenario.all_stores, weights.tolist(), strict=True)
    stores = [store.model_copy(update={weight_key(store): weight}) for store, weight in pairs]
    return scenario.with_values({"stores" if scenario.sites[0].store else "stations": stores})
