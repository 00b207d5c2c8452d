"""The search for one question: climb to a good choice, schedule it, and then close in on the bound."""

import math
import time
from collections.abc import Callable, Sequence
from itertools import islice

import numpy as np

from ...common.arrays import Bools
from ...formulation.evaluator import evaluate
from ...formulation.instance import by_store, with_windows_at
from ...formulation.result import Result, Status, TracePoint, relative_gap
from ...solvers.backends.interface import ShouldStop
from ...solvers.core.run import OPTIMAL_GAP
from ..comparison.metrics import checked_bound
from .prices import SitePrices
from .question import Question
from .ties import serves_better, store_levels
from .tree import Node, Tree

_RUNNERS_UP = 3
_TIE = 1e-4  # Of the gain. The LPs are solved to a tenth of it.
# Shares of the time limit: the first rents, the climb, a choice's first solve, and all after the search.
_RENTS, _CLIMB, _FIRST_SOLVE, _AFTERWARDS = 0.1, 0.35, 0.06, 0.2
_LONGEST_FIRST_SOLVE_S, _GRACE_S = 4.0, 0.5


class Search:
    def __init__(
        self,
        years: Sequence[SitePrices],
        question: Question,
        solve: Callable[..., Result],
        gap: float,
        limit_s: float,
        report: Callable[[TracePoint], None],
    ) -> None:
        self.years, self.question, self.gap, self.limit_s = years, question, gap, limit_s
        self._solve, self._report, self._started = solve, report, time.perf_counter()
        self._first_s = min(_FIRST_SOLVE * limit_s, _LONGEST_FIRST_SOLVE_S * len(years))
        self.base = years[0].grid.valuation.base
        self.tree = Tree(years, question, _TIE / 10, self._within(_RENTS * limit_s))
        first = question.preferred(self.tree.rents.shares)
        assert first is not None
        self.best, self.interrupted = self.tree.choice(first), False
        self.worth: list[float | None] = [None] * len(first)
        """Of the objective: closing a built site loses at least this, and adding another gains at most."""
        self._least_gain = min(year.grid.least_gain for year in years) / len(years)
        self.trace: list[TracePoint] = []

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    @property
    def objective(self) -> float:
        return self.best.objective

    @property
    def runners_up(self) -> list[Node]:
        others = [node for node in self.tree.choices.values() if node.results and node is not self.best]
        return sorted(others, key=lambda node: -node.gain)[:_RUNNERS_UP]

    @property
    def bound(self) -> float:
        return self.proven(self.tree.bound, self.objective)

    @property
    def status(self) -> Status:
        gap = relative_gap(self.bound, self.objective, self.base)
        if gap is not None and gap <= max(self.gap, OPTIMAL_GAP) and not self.interrupted:
            return "optimal" if gap <= OPTIMAL_GAP else "gap_reached"
        return "interrupted" if self.interrupted else "time_limit" if self._has_work() else "converged"

    def proven(self, gain_bound: float, objective: float) -> float:
        """As a bound on the objective, which a schedule worth `objective` must not refute."""
        gain_bound *= gain_bound >= self._least_gain
        bound = checked_bound(self.base + gain_bound, objective, self.base)
        closed = bound - objective <= max(1e-9 * gain_bound, 4 * math.ulp(bound))
        return objective if closed else bound

    def run(self, smaller: Node | None, thorough: bool) -> None:
        """`smaller` is the answer under a lower budget, which this one then does not fall below."""
        try:
            if smaller is not None:
                grown = self.question.preferred(self.tree.rents.shares, smaller.built)
                assert grown is not None
                self._schedule(self.tree.choice(grown), self._first_s / 4, smaller)
            self._schedule(self._climb(), self._first_s)
            self._close_in(1 - _AFTERWARDS * (1 if thorough else 1 / 3))
            self._break_ties(1 - _AFTERWARDS * 2 / 3 * thorough)
            if thorough:
                self._find_runners_up()
                self._find_worth()
        except KeyboardInterrupt:
            self.interrupted = True
            if not self.best.results:
                self._schedule(self.best, 0.0)

    def _within(self, seconds: float, share: float = 1.0) -> ShouldStop:
        deadline_s = min(self.seconds + seconds, share * self.limit_s)
        return lambda: self.seconds >= deadline_s

    @property
    def _enough(self) -> float:
        """A choice with no higher bound need not be looked at."""
        return max(self.best.gain * (1 + max(self.gap, OPTIMAL_GAP)), self._least_gain * (1 - 1e-9))

    def _neighbours(self, node: Node) -> list[Bools]:
        return list(self.question.neighbours(node.built, self.tree.rents.shares))

    def _climb(self) -> Node:
        """By exchanges of sites, on the relaxation."""
        tree, should_stop = self.tree, self._within(_CLIMB * self.limit_s)
        first = self.question.preferred(tree.rents.shares)
        assert first is not None
        tree.relax(node := tree.choice(first), should_stop)
        while node.relaxed:
            better = tree.best_first(self._neighbours(node), node.bound * (1 + _TIE), should_stop)
            if (found := next(better, None)) is None:
                break
            node = found
        return node

    def _contenders(self) -> list[Node]:
        nodes = dict.fromkeys((self.best, *self.tree.settled))
        return sorted(
            (node for node in nodes if node.bound > self._enough and not node.finished),
            key=lambda node: -node.bound,
        )

    def _has_work(self) -> bool:
        return self.tree.top > self._enough or bool(self._contenders())

    def _close_in(self, end: float) -> None:
        """Rounds of growing length: the tree and its new choices, and then longer solves of the old."""
        tree, round_s = self.tree, 2 * self._first_s
        while self._has_work() and (left_s := end * self.limit_s - self.seconds) > 0:
            round_s = min(round_s, max(left_s / 2, self._first_s))
            should_stop = self._within(round_s, end)
            while not should_stop():
                new = next((node for node in self._contenders() if not node.results), None)
                if new is not None and new.bound * (1 + _TIE) >= tree.top:
                    self._schedule(new, min(self._first_s, end * self.limit_s - self.seconds))
                elif tree.top > self._enough:
                    tree.advance(self._enough, self._within(math.inf, end))
                    self._record()
                else:
                    break
            old = [node for node in self._contenders() if node.results]
            for node in dict.fromkeys([self.best] * (self.best in old) + old[:1]):
                if node.bound > self._enough and (left_s := end * self.limit_s - self.seconds) > 0:
                    self._schedule(node, left_s if 2 * round_s > left_s else round_s)
            round_s *= 2

    def _break_ties(self, end: float) -> None:
        """Where one store binds, many choices reach the objective. Climb among them by the keys on offer."""
        should_stop, tried, best = self._within(math.inf, end), set[Node](), None
        while best is not self.best and not should_stop():
            best, floor = self.best, self.best.bound * (1 - _TIE)
            nodes = [best, *map(self.tree.choice, self._neighbours(best))]
            levels = {
                n: self._offered(n) for n in nodes if n is best or (n not in tried and n.bound >= floor)
            }
            for node in sorted(levels, key=levels.__getitem__, reverse=True):
                if node is best or self.best is not best or should_stop():
                    break
                tried.add(node)
                if any(self.tree.best_first([node.built], np.nextafter(floor, -1), should_stop)):
                    self._schedule(node, min(self._first_s, self.limit_s - self.seconds), best)

    def _find_runners_up(self) -> None:
        should_stop = self._within(math.inf, 1 - _AFTERWARDS / 3)
        known = [node.built for node in self.tree.choices.values() if node.relaxed]
        ranked = self.tree.best_first([*known, *self._neighbours(self.best)], -1.0, should_stop)
        for node in islice((node for node in ranked if node is not self.best), _RUNNERS_UP):
            if not node.results:
                self._schedule(node, min(self._first_s / 3, self.limit_s - self.seconds), self.best)

    def _find_worth(self) -> None:
        """By the relaxation of the best choice with each site added or taken away."""
        built, gain = self.best.built, self.best.gain
        for done, n in enumerate(np.argsort(~built, kind="stable")):
            if (left_s := self.limit_s - self.seconds) < -_GRACE_S:
                return
            other, should_stop = (
                built ^ (np.arange(len(built)) == n),
                self._within(left_s / (len(built) - done)),
            )
            bound = float(np.mean([year.relax(other, should_stop, 5 * _TIE)[0] for year in self.years]))
            self.worth[n] = max(gain - bound if built[n] else bound - gain, 0.0)

    def _schedule(self, node: Node, limit_s: float, like: Node | None = None) -> None:
        """Each year starts from the choice's own schedule, or from what it can fly of another's."""
        results: list[Result] = []
        earlier = (node if node.results or like is None else like).results
        for y, year in enumerate(self.years):
            instance = year.grid.instance
            names = {name for name, built in zip(instance.station_names, node.built, strict=True) if built}
            start = tuple(t for t in earlier[y].schedule if t.station in names) if earlier else None
            hurried = any(result.status == "interrupted" for result in results)
            own_s = 1e-3 if hurried else max(limit_s / len(self.years), 1e-3)
            result = self._solve(with_windows_at(instance, names), time_limit_s=own_s, warm_start=start)
            if result.bound is not None:  # It holds for this choice alone.
                node.bounds[y] = min(node.bounds[y], result.bound - result.base)
            results.append(result)
        node.results = results
        node.finished = all(result.status != "time_limit" for result in results)
        if not self.best.results or self._beats_best(node):
            self.best = node
        self._record()
        if any(result.status == "interrupted" for result in results) and not self.interrupted:
            raise KeyboardInterrupt

    def _beats_best(self, node: Node) -> bool:
        """Two choices tie if their schedules do, or if their relaxations do and both reach the gap."""
        best = self.best
        tie = abs(node.gain - best.gain) <= 1e-9 * best.gain or (
            abs(node.bound - best.bound) <= _TIE * best.bound
            and self.tree.bound <= min(node.gain, best.gain) * (1 + self.gap)
        )
        return serves_better(self._served(node), self._served(best)) if tie else node.gain > best.gain

    def _served(self, node: Node) -> tuple[float, ...]:
        pairs = zip(self.years, node.results, strict=True)
        deliveries = [evaluate(year.grid.instance, result.schedule).deliveries for year, result in pairs]
        return store_levels(self.years[0].grid.instance, deliveries)

    def _offered(self, node: Node) -> tuple[float, ...]:
        instance = self.years[0].grid.instance
        return store_levels(instance, [by_store(instance, year.offers * node.built) for year in self.years])

    def _record(self) -> None:
        point = TracePoint(self.seconds, self.objective, self.bound)
        if not self.trace or point.objective != self.trace[-1].objective or self._is_news(point):
            self.trace.append(point)
            self._report(point)

    def _is_news(self, point: TracePoint) -> bool:
        return point.bound != self.trace[-1].bound and point.seconds > self.trace[-1].seconds + 0.2
