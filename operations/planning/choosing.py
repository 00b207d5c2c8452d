"""Choosing the transfers to commit, by the solvers' own pricing and moves. Those keep every rule."""

import numpy as np

from ...common.arrays import Floats, Ints
from ...formulation.supply.grid import Grid
from ...solvers.passes.clashes import legalised
from ...solvers.passes.transfers import arrivals
from ...solvers.relax.pricing import best_sequences
from ...solvers.search.state import SearchState
from .values import DemandValue, Value

_MOST_MOVES = 4000
"""In one look at a pass. Where there are more, each look takes a new sample of them."""
_MOST_SWEEPS = 30
_LEAST_GAIN = 1e-6
"""As a share of the keys' worth at the first slopes."""
_STEPS = 25


def priced(grid: Grid, key_values: Floats) -> Ints:
    """Each pass's most valuable sequence, cut where it clashes or breaks a limit."""
    return legalised(grid, best_sequences(grid, np.vstack([key_values, 0 * key_values[0]]))[0])


def choose(grid: Grid, value: Value) -> Ints:
    """The better of two local searches: from nothing, and from the sequences that the first slopes prefer."""
    nothing = np.zeros((grid.num_checkpoints, grid.num_stores))
    start = priced(grid, slopes := value.key_values(nothing))
    least = _LEAST_GAIN * float((slopes * arrivals(grid, start)[:-1]).sum())
    moves = [_moves(grid, p) for p in range(grid.num_passes)]
    found = [_climb(SearchState(grid, own), value, moves, least) for own in (grid.idle(), start)]
    return found[
        int(value.gains(nothing, np.array([state.deliveries for state in found])).argmax())
    ].assignment


def _climb(state: SearchState, value: Value, moves: list[Ints], least_gain: float) -> SearchState:
    """Make the best move of each pass in turn, for as long as one gains."""
    rng, idle_looks = np.random.default_rng(0), 0
    for own in moves * _MOST_SWEEPS:
        own = rng.choice(own, _MOST_MOVES, replace=False) if len(own) > _MOST_MOVES else own
        deliveries, changes = state.deliveries, state.changes(own)
        hopeful = np.flatnonzero(np.tensordot(changes, value.key_values(deliveries)) > least_gain)
        gains = value.gains(deliveries, changes[hopeful]) if len(hopeful) else np.zeros(1)
        if gains.max() > least_gain:
            state.apply(own[hopeful[gains.argmax()]])
            idle_looks = 0
        elif (idle_looks := idle_looks + 1) == len(moves):
            break
    return state


def _moves(grid: Grid, p: int) -> Ints:
    """Every span of the pass in which a station has keys on offer. A long one is cut every few slots."""
    moves = [np.zeros((0, 3), np.int64)]
    for n, (first, end) in enumerate(zip(grid.links.first[p], grid.links.end[p], strict=True)):
        cuts = np.unique(np.linspace(first, max(first, end), 65).round().astype(np.int64))
        starts, ends = np.triu_indices(len(cuts), 1)
        moves.append(np.column_stack([np.full(len(starts), n), cuts[starts], cuts[ends]]))
    return np.vstack(moves)


def time_shares(grid: Grid, first_pass: int) -> Floats:
    """The deliveries from `first_pass` on, if each store gets a share of its offers to suit its weight."""
    offers = grid.by_period(grid.keys * (grid.pass_of_slot >= first_pass)[:, None])[:-1]
    totals = offers.sum(axis=0)
    per_key = np.divide(1.0 * (grid.instance.weights > 0), totals, out=0 * totals, where=totals > 0)
    # The most that the shares can add up to. It is above 1 where stores are served at different times.
    most = (
        arrivals(grid, priced(grid, np.tile(per_key, (len(offers), 1))), first_pass)[:-1].sum(axis=0)
        @ per_key
    )
    needs = grid.instance.weights * per_key
    return np.asarray(offers * np.minimum(needs * most / (needs.sum() or 1), 1))


def later_deliveries(grid: Grid, value: DemandValue, first_pass: int) -> Floats:
    """Of a mixture of schedules of the outlook that is nearly the best: those from `first_pass` on.

    This is Frank and Wolfe's method. Each step prices every pass at the slopes of the mixture so far.
    """
    mixture, later = np.zeros((2, grid.num_checkpoints, grid.num_stores))
    for step in range(_STEPS):
        assignment, share = priced(grid, value.key_values(mixture)), 2 / (step + 2)
        mixture += share * (arrivals(grid, assignment)[:-1] - mixture)
        later += share * (arrivals(grid, assignment, first_pass)[:-1] - later)
    return later
