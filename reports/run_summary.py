"""The diagnosis that suits a run's objective, and the files of its folder."""

from dataclasses import replace
from functools import cached_property

from ..common.arrays import Bools, Floats
from ..common.output import Content
from ..formulation.evaluator import evaluate
from ..formulation.files.result_file import result_files
from ..formulation.instance import Instance
from ..formulation.result import Result
from ..formulation.supply.grid import Grid
from .answer import answer, at_least, at_most
from .demand import Supply
from .diagnosis import Diagnosis, IndexDiagnosis
from .page import percent

_NO_HEADROOM = 1e-6


class DemandDiagnosis(Diagnosis):
    """Under `served`. The stores' accounts say what limits it, so it needs no prices."""

    priced, price_title, unit = "the keys served", "Price (keys served per key)", "keys served"
    price_caption = (
        "What one more key would add to the keys served, if it came in the period up to that time."
    )

    @cached_property
    def supply(self) -> Supply:
        result = self.result
        return Supply(self.instance, result.schedule, evaluate(self.instance, result.schedule))

    def answer(self) -> str:
        return answer(self.instance, self.result.objective, self.result.bound)

    def headlines(self) -> dict[str, object]:
        objective, bound = self.result.objective, self.result.bound
        return {
            self.unit.capitalize(): at_least(objective * self.scale),
            "Proven bound": None if bound is None else at_most(bound * self.scale),
            "Gap": percent(self.result.gap),
        }

    def limit(self) -> tuple[str, str]:
        return self.supply.limit()

    def verdict(self) -> list[str]:
        return [*self.supply.verdict(self.result.bound, any_schedule=True), self.supply.in_operation()]

    def key_prices(self) -> Floats | None:
        """With no headroom the search ends at once, while its prices may still be a guess."""
        return super().key_prices() if self.headroom else None

    @cached_property
    def headroom(self) -> float:
        """What every window at once would add."""
        free = Grid.of(replace(self.instance, limits=())).valuation
        more = free.base + free.reach - self.result.objective
        return more if more > _NO_HEADROOM * free.reach else 0.0

    def _counted(self) -> Bools:
        return self.instance.weights > 0


class DrawDiagnosis(DemandDiagnosis):
    priced, price_title, unit = "the keys a day", "Price (keys a day per key)", "keys a day"
    price_caption = "What one more key would add to the draw, if it came in the period up to that time."

    @property
    def scale(self) -> float:
        return float(self.instance.weights.sum())


def diagnose(instance: Instance, result: Result) -> Diagnosis:
    """By the result's objective, as the instance may have been read again without its plug-in."""
    kinds = {"index": IndexDiagnosis, "draw": DrawDiagnosis, "served": DemandDiagnosis}
    name = result.objective_name if result.objective_name == instance.objective else ""
    return kinds.get(name, Diagnosis)(instance, result)


def run_files(instance: Instance, result: Result) -> dict[str, Content]:
    """All but the report."""
    found = diagnose(instance, result)
    return result_files(result) | (found.supply.files() if isinstance(found, DemandDiagnosis) else {})
