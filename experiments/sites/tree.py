"""Branch and bound over the choices of sites, on their relaxations.

Every allowed choice lies in a node on the heap or has been `settled`, and no node is ever dropped for its
bound. So the highest bound of them all holds for every choice, whenever the search stops.
"""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from ...common.arrays import Bools, Floats
from ...formulation.result import Result
from ...solvers.backends.interface import ShouldStop
from .prices import SitePrices
from .question import Question
from .rents import Rents, find_rents

_FEW_CHOICES = 3000  # Up to here, pricing them one by one is cheaper than finding new rents.
_ROOT_STEPS, _NODE_STEPS = 400, 30
_PRICES_FOR_A_BRANCH = 2


@dataclass(eq=False)
class Node:
    """The choices that hold all of `built` and nothing beyond `possible`. All figures are gains."""

    built: Bools
    possible: Bools
    bounds: Floats
    """For each year of weather."""
    mean_bound: float = np.inf
    rents: Rents | None = None
    priced: set[int] = field(default_factory=set)
    relaxed: bool = False
    """It is one choice, and no prices would lower its bound."""
    results: Sequence[Result] = ()
    """Its best schedule for each year."""
    finished: bool = False
    """More time would not improve those schedules."""

    @property
    def bound(self) -> float:
        return min(self.mean_bound, float(self.bounds.mean()))

    @property
    def objective(self) -> float:
        return float(np.mean([result.objective for result in self.results]))

    @property
    def gain(self) -> float:
        return float(np.mean([result.objective - result.base for result in self.results]))

    @property
    def is_choice(self) -> bool:
        return bool((self.built == self.possible).all())


class Tree:
    def __init__(
        self, years: Sequence[SitePrices], question: Question, tolerance: float, should_stop: ShouldStop
    ) -> None:
        self.years, self.question, self.tolerance = years, question, tolerance
        self.choices: dict[bytes, Node] = {}
        """All that were ever looked at, in the tree or outside it."""
        self.settled: list[Node] = []
        self._heap: list[tuple[float, int, Node]] = []
        self._numbers, self._grids = count(), [year.grid for year in years]
        self._useful = list(range(len(years[0].found)))[::-1]
        """The numbers of the prices, with the last to have decided something first."""
        masks = question.kept, question.everywhere
        self.rents = find_rents(self._grids, question, *masks, _ROOT_STEPS, should_stop)
        self._push(*masks, Node(*masks, np.full(len(years), np.inf), rents=self.rents))

    @property
    def top(self) -> float:
        """The bound on the choices that are not settled."""
        return -self._heap[0][0] if self._heap else -np.inf

    @property
    def bound(self) -> float:
        return max([self.top, *(node.bound for node in self.settled)])

    def first_year_bound(self) -> float:
        """No gain is below 0, so one year's is at most the sum of them all."""
        nodes = (*self.settled, *(node for *_, node in self._heap))
        return max(min(float(node.bounds[0]), len(self.years) * node.bound) for node in nodes)

    def choice(self, built: Bools) -> Node:
        if (key := built.tobytes()) not in self.choices:
            bound = self.rents.bound(self.question, built, built)
            self.choices[key] = Node(built, built, np.full(len(self.years), np.inf), bound)
        return self.choices[key]

    def advance(self, floor: float, should_stop: ShouldStop) -> None:
        """One step on the node with the highest bound. It stays on the heap until that step is whole."""
        stale, _, node = self._heap[0]
        if node.bound >= -stale and not node.is_choice:
            if not self._price(node, floor, _PRICES_FOR_A_BRANCH):
                self._branch(node, should_stop)
                heapq.heappop(self._heap)
                return
        elif node.bound >= -stale and node.relaxed:
            self.settled.append(node)
            heapq.heappop(self._heap)
            return
        elif node.bound >= -stale:
            self.lower(node, floor, should_stop)
        heapq.heapreplace(self._heap, (-node.bound, next(self._numbers), node))

    def best_first(self, choices: Iterable[Bools], floor: float, should_stop: ShouldStop) -> Iterator[Node]:
        """Those whose relaxation is above `floor`, in falling order, with no LP solved before it must be."""
        heap = [(-node.bound, k, node) for k, node in enumerate(dict.fromkeys(map(self.choice, choices)))]
        heapq.heapify(heap)
        while heap and -heap[0][0] > floor and not should_stop():
            stale, k, node = heapq.heappop(heap)
            if node.relaxed and node.bound >= -stale:
                yield node
                continue
            if not node.relaxed:
                self.lower(node, max(floor, -heap[0][0] if heap else floor), should_stop, floor)
            heapq.heappush(heap, (-node.bound, k, node))

    def lower(self, node: Node, floor: float, should_stop: ShouldStop, cutoff: float | None = None) -> None:
        """Try the prices at hand until a choice falls below `floor`. If none lowers it, solve its LP."""
        if not self._price(node, floor, len(self._useful)):
            self.relax(node, should_stop, floor if cutoff is None else cutoff)

    def relax(self, node: Node, should_stop: ShouldStop, cutoff: float = -np.inf) -> None:
        cutoff, finished = cutoff if len(self.years) == 1 else -np.inf, True
        for y, year in enumerate(self.years):
            bound, own = year.relax(node.built, should_stop, self.tolerance, cutoff)
            node.bounds[y], finished = (
                min(node.bounds[y], bound),
                finished and (own or not should_stop()) and bound > cutoff,
            )
        node.relaxed = finished
        node.priced.add(number := len(self.years[0].found) - 1)
        self._useful.insert(0, number)

    def _price(self, node: Node, floor: float, most: int) -> bool:
        """Whether the bound fell."""
        before = node.bound
        for number in [number for number in self._useful[:most] if number not in node.priced]:
            node.bounds = np.minimum(node.bounds, [year.bound(node.possible, number) for year in self.years])
            node.priced.add(number)
            if node.bound < before and node.bound <= floor:
                self._useful.sort(key=number.__ne__)
                break
        return node.bound < before

    def _branch(self, node: Node, should_stop: ShouldStop) -> None:
        """On the site that the relaxation likes best, as the choices without it fall furthest."""
        assert node.rents is not None
        question, rents = self.question, node.rents
        site = np.arange(len(node.built)) == np.where(node.possible & ~node.built, rents.shares, -1).argmax()
        for built, possible in (node.built | site, node.possible), (node.built, node.possible & ~site):
            steps = _NODE_STEPS * (question.count(built, possible) > _FEW_CHOICES)
            own = find_rents(self._grids, question, built, possible, steps, should_stop, rents)
            self._push(built, possible, node, own)

    def _push(self, built: Bools, possible: Bools, parent: Node, rents: Rents | None = None) -> None:
        if (masks := self.question.narrowed(built, possible)) is None:
            return
        node = Node(*masks, parent.bounds)
        node = self.choice(node.built) if node.is_choice else node
        node.rents = rents or self.rents
        node.bounds = np.minimum(node.bounds, parent.bounds)
        node.mean_bound = min(node.mean_bound, parent.bound, node.rents.bound(self.question, *masks))
        heapq.heappush(self._heap, (-node.bound, next(self._numbers), node))
