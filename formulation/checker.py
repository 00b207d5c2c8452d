"""Check a run of satqkd without trusting satqkd:  python THIS_FILE INSTANCE RUN_DIR

It checks that the schedule can be flown and is worth what the run says, and prints last the upper bound that
the run's certificate proves for INSTANCE. The exit status is 1 if a claim fails, and 2 for an unusable file.

A certificate holds only multipliers and branches. Each argument below holds for any of them, so a false
certificate can only give a weak bound. All arithmetic is in integers and fractions, and whatever is rounded
is rounded so as to raise the bound. Times are in slots, except where a name ends in _s.
"""

import csv
import gzip
import json
import math
import sys
import zipfile
from bisect import bisect_left, bisect_right
from collections import defaultdict, namedtuple
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from fractions import Fraction
from itertools import accumulate, pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

ONE = 2**256  # A number is held as a count of 1 / ONE, and a product of two as a count of 1 / ONE².
LOW = -(2**60)  # In an int64 array, any lower profit is raised to this, so that no sum overflows.
CERTIFICATE, MAX_BYTES, MAX_STATES, MAX_BANDS = "certificate.npz", 256 * 2**20, 30_000_000, 64
# Integers or floats, and a letter for each axis: T checkpoints, S stores, W of them weighted, L limits.
ARRAYS = {"version": "i", "prices": "frTS", "toll_slots": "ik2", "tolls": "frk", "limit_tolls": "fr2L"}
ARRAYS |= {"cutoff": "f", "slots": "is2", "nodes": "in6", "split_levels": "fn", "bands": "fn2T"}
ARRAYS |= {"multipliers": "fns", "shares": "fnWTb", "slopes": "fnWT"}

Json = dict[str, Any]
Window = namedtuple("Window", "first end keys_before table")
Piece = namedtuple("Piece", "satellite station first end parts joins")
"""A whole transfer, or where keys add up one slot, which `joins` if it may continue the piece before it.
Each of its `parts` is a period, and the keys that arrive in that."""
Reward = namedtuple("Reward", "floor edges shares slope")
"""What a station earns at a checkpoint, by how far its level has risen. It must rise to `floor`."""
Region = namedtuple("Region", "bound floors caps bans")
"""The schedules that have each λ_t between a floor and a cap, and keep some bans. Σ λ is at most `bound`."""


class Unusable(Exception):
    """A file is malformed or too large."""


class Invalid(Exception):
    """The schedule breaks a rule."""


def require(holds: object, cause: str, error: type[Exception] = ValueError) -> None:
    if not holds:
        raise error(cause)


def fixed(number: float | Fraction) -> int:
    return math.ceil(number * ONE)  # Even for a float, the product with a power of two is exact.


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def seconds(text: str) -> int:
    return int((time := datetime.fromisoformat(text)).replace(tzinfo=time.tzinfo or UTC).timestamp())


def summed(amounts: Iterable[tuple[Any, int, int]]) -> Callable[[Any, float, float], int]:
    """Each amount has an owner and a time. The function sums one owner's from a first time up to an end."""
    ordered = sorted(amounts)
    places, sums = [own[:2] for own in ordered], [0, *accumulate(own[2] for own in ordered)]
    return lambda who, a, b: sums[bisect_left(places, (who, b))] - sums[bisect_left(places, (who, a))]


class Problem:
    """An instance. Stock is counted above the reserve, and the period after the last checkpoint is T."""

    def __init__(self, given: Json) -> None:
        self.slot_s, self.objective = int(given["slot_s"]), given.get("objective", "index")
        require(given["version"] <= 3 and self.objective in ("index", "draw", "served"), "unknown format")
        edges_s = [seconds(time) for time in (given["start"], *given["checkpoints"])]
        self.span_s, self.T = (edges_s[0], seconds(given["end"])), len(edges_s) - 1
        self.checkpoints = [time_s // self.slot_s for time_s in edges_s[1:]]
        spans_s = [given.get(name, 0) for name in ("switch_s", "station_switch_s", "min_transfer_s")]
        self.switch, self.pause, self.least = (math.ceil(Fraction(own) / self.slot_s) for own in spans_s)
        require(self.slot_s > 0 <= min(spans_s) and self.T and edges_s == sorted(edges_s), "impossible times")
        self.satellites = {own["name"]: s for s, own in enumerate(given.get("satellites", []))}
        self.stations = {own["name"]: n for n, own in enumerate(given["stations"])}
        stores, reserve = given.get("stores") or given["stations"], Fraction(given["reserve_keys"])
        names = [store["name"] for store in stores]
        self.store_of = [names.index(own.get("store") or own["name"]) for own in given["stations"]]
        self.weights = {n: Fraction(store["weight"]) for n, store in enumerate(stores) if store["weight"] > 0}
        self.stock = [Fraction(store["initial_keys"]) - reserve for store in stores]
        self.initial_index = min(self.stock[n] / weight for n, weight in self.weights.items())
        self.leads = {n: self.stock[n] - weight * self.initial_index for n, weight in self.weights.items()}

        satellites, stations = {None: -1, **self.satellites}, {None: -1, **self.stations}
        self.limits = []  # Whose each is, or −1 for anyone's; the starts that count; most transfers, slots.
        for own in given.get("limits", []):
            owner = satellites[own.get("satellite")], stations[own.get("station")]
            first, end = (ceil_div(seconds(own[edge]), self.slot_s) for edge in ("start", "end"))
            units = (own.get("max_transfers"), 1), (own.get("max_s"), self.slot_s)
            self.limits.append((owner, first, end, [None if m is None else int(m) // u for m, u in units]))
            require(first <= end, "a limit ends before it starts")
        self.windows: dict[tuple[int, int], list[Window]] = defaultdict(list)
        for own in sorted((w for w in given["windows"] if w["keys"]), key=lambda w: seconds(w["start"])):
            link = self.windows[max(0, satellites[own.get("satellite")]), self.stations[own["station"]]]
            (first, rest), keys = divmod(seconds(own["start"]), self.slot_s), [*map(fixed, own["keys"])]
            fits = not rest and min(keys) >= 0 and (not link or link[-1].end <= first)
            require(fits, "a window is off the slot grid, has negative keys, or overlaps another")
            link.append(Window(first, first + len(keys), [0, *accumulate(keys)], own.get("transfer_keys")))
        self.whole = self.least or self.limits or any("transfer_keys" in own for own in given["windows"])
        self.pieces = sorted(self._pieces(), key=lambda piece: (piece.end, -piece.first))

        from_s = max(edges_s[0], seconds(given.get("draw_start") or given["start"]))
        elapsed = [Fraction(max(0, time_s - from_s), 86400) for time_s in edges_s]
        self.days = [later - earlier for earlier, later in pairwise(elapsed)]

        def lasts(made_s: int) -> Fraction:  # The days of drawing that keys made then will live to see.
            return elapsed[bisect_right(edges_s, made_s + (given.get("key_life_s") or math.inf), 1) - 1]

        # Of the stock that a store brings into a period, no more is ever drawn than its *room*. That is the
        # least of some lines keys + days × demand, as keys beyond their lifetime's demand are never drawn.
        lives = [max(Fraction(0), lasts(edges_s[t - 1]) - elapsed[t]) for t in range(1, self.T)]
        self.rooms: dict[int, list[list[Any]]] = {}
        for n in self.weights if self.objective != "index" else ():
            lots = [(seconds(x["made"]), Fraction(x["keys"])) for x in stores[n].get("initial_lots", [])]
            lots.append((edges_s[0], max(Fraction(0), self.stock[n] - sum(keys for _, keys in lots))))
            ages = (Fraction(0), *(lasts(made_s) for made_s, _ in lots))
            opening = [(sum(keys for made_s, keys in lots if lasts(made_s) > days), days) for days in ages]
            full = [] if (most := stores[n].get("capacity_keys")) is None else [(Fraction(most) - reserve, 0)]
            self.rooms[n] = [opening, *([(0, days), *full] for days in lives)]

    def room(self, n: int, t: int, draw: Fraction) -> tuple[Fraction, Fraction]:
        """Keys and a rate. At this draw the room is keys + rate × draw, and at no other is it more."""
        lines = ((keys, days * self.weights[n]) for keys, days in self.rooms[n][t])
        return min(lines, key=lambda line: line[0] + line[1] * draw)

    def parts(self, window: Window, first: int, end: int) -> tuple[tuple[int, int], ...]:
        """What the slots `first:end` of a window deliver."""
        (start, _, before, table), last = window, bisect_left(self.checkpoints, end)
        if table:
            return ((last, fixed(table[first - start][end - first - 1])),)
        opening = bisect_left(self.checkpoints, first + 1)
        edges = enumerate(pairwise((first, *self.checkpoints[opening:last], end)), opening)
        return tuple((t, before[b - start] - before[a - start]) for t, (a, b) in edges)

    def _pieces(self) -> Iterator[Piece]:
        """Where keys add up, a transfer may as well drop its empty ends, and break at a long empty span."""
        for link, windows in self.windows.items():
            last_end = -math.inf
            for window, first in ((own, first) for own in windows for first in range(own.first, own.end)):
                for end in range(first + max(1, self.least), window.end + 1) if self.whole else ():
                    yield Piece(*link, first, end, self.parts(window, first, end), False)
                if not self.whole and (parts := self.parts(window, first, first + 1))[0][1]:
                    joins, last_end = first - last_end < max(self.switch, self.pause), first + 1
                    yield Piece(*link, first, first + 1, parts, joins)


def deliveries(problem: Problem, rows: list[Json]) -> list[list[Fraction]]:
    """Periods × stores: what a schedule delivers, if it keeps every rule."""
    arrived = [[Fraction(0)] * len(problem.stock) for _ in range(problem.T + 1)]
    free, flown = dict[Any, int](), list[Any]()
    for row in sorted(rows, key=lambda row: seconds(row["start"])):
        # A name that a spreadsheet would take for a formula is written after an apostrophe.
        names = (problem.satellites, row.get("satellite") or ""), (problem.stations, row["station"])
        s, n = (known.get(name, known.get(name.removeprefix("'"), -1)) for known, name in names)
        s = 0 if not problem.satellites or (len(problem.satellites) == 1 and not names[0][1]) else s
        start_s, end_s = seconds(row["start"]), seconds(row["end"])
        first, end = start_s // problem.slot_s, end_s // problem.slot_s
        near = (window for window in problem.windows[s, n] if max(first, window.first) < min(end, window.end))
        used = [(window, max(first, window.first), min(end, window.end)) for window in near]
        parts = [part for span in used for part in problem.parts(*span)]
        total = sum(keys for _, keys in parts) / ONE
        claimed = total if row.get("keys") in (None, "") else float(row["keys"])
        for cause, holds in {
            "names no station or satellite of the instance": min(s, n) >= 0,
            "is empty, or outside the horizon": problem.span_s[0] <= start_s < end_s <= problem.span_s[1],
            "is off the slot grid": start_s % problem.slot_s == end_s % problem.slot_s == 0,
            "is too short": end - first >= problem.least,
            "starts too soon after another": first >= max(free.get((s, -1), first), free.get((-1, n), first)),
            "is not inside one window": not problem.whole or [span[1:] for span in used] == [(first, end)],
            f"yields {total} keys, not {claimed}": math.isclose(claimed, total, rel_tol=1e-6, abs_tol=0.01),
        }.items():
            require(holds, f"the transfer to {row['station']!a} at {row['start']!a} {cause}", Invalid)
        free[s, -1], free[-1, n] = end + problem.switch, end + problem.pause
        flown += [(owner, first, end - first) for owner in product((s, -1), (n, -1))]
        for t, keys in parts:
            arrived[t][problem.store_of[n]] += Fraction(keys, ONE)
    uses = summed((owner, first, 1) for owner, first, _ in flown), summed(flown)
    for k, (owner, first, end, mosts) in enumerate(problem.limits):
        for use, most in zip(uses, mosts, strict=True):
            require(most is None or use(owner, first, end) <= most, f"it exceeds limits[{k}]", Invalid)
    return arrived


def reaches(problem: Problem, arrived: list[list[Fraction]], objective: Fraction) -> bool:
    """Whether these deliveries are worth at least `objective`."""
    draw = max(objective, Fraction(0)) if problem.objective == "draw" else Fraction(1)
    stock, total = list(problem.stock), Fraction(0)
    for t, days in enumerate(problem.days):
        for n, weight in problem.weights.items():
            keys, rate = problem.room(n, t, draw) if problem.rooms else (stock[n], Fraction(0))
            stock[n] = min(stock[n], keys + rate * draw) + arrived[t][n]
            drawn = min(stock[n], draw * weight * days) if problem.rooms else 0
            stock[n], total = stock[n] - drawn, total + drawn
        total += 0 if problem.rooms else min(stock[n] / weight for n, weight in problem.weights.items())
    asked = sum(problem.weights.values()) * sum(problem.days)
    return total >= objective * (asked if problem.objective == "draw" else 1)


def most_worth(problem: Problem, values: list[list[int]], cert: Json, r: int) -> int:
    """No schedule's keys are worth more, if each is worth `values[period][store]`. The tolls are round r's.

    A station's slot is held by one transfer or pause at most, and no limit is exceeded. So a schedule pays
    no more tolls than all slots and limits could earn. Then each satellite can choose its transfers alone.
    """
    rows = zip(cert["toll_slots"].tolist(), cert["tolls"][r].tolist(), strict=True)
    charges = [(station, time_s // problem.slot_s, fixed(toll) * ONE) for (station, time_s), toll in rows]
    total, changes = sum(toll for *_, toll in charges), [list[Any](), list[Any]()]
    for (owner, first, end, mosts), own in zip(problem.limits, cert["limit_tolls"][r].T, strict=True):
        for steps, most, toll in zip(changes, mosts, (fixed(float(x)) * ONE for x in own), strict=True):
            if most is not None:
                total += toll * most
                steps += [(owner, first, toll), (owner, end, -toll)]
    tolls, a_transfer, a_slot = map(summed, (charges, *changes))
    values, running = [*values, [0] * len(problem.stock)], dict[Any, int]()
    paths: Any = defaultdict(lambda: ([-math.inf], [0]))  # By ends[k], a satellite can have earned bests[k].
    for s, n, first, end, parts, joins in problem.pieces:
        ends, bests = paths[s]
        value = bests[bisect_right(ends, first - problem.switch) - 1] + tolls(n, -math.inf, first)
        for owner in product((s, -1), (n, -1)) if problem.limits else ():
            so_far = owner, -math.inf, first + 1
            value -= a_transfer(*so_far) + (end - first) * a_slot(*so_far)
        value = max(value, running[s, n]) if joins else value
        running[s, n] = value = value + sum(keys * values[t][problem.store_of[n]] for t, keys in parts)
        if (value := value - tolls(n, -math.inf, end + problem.pause)) > bests[-1]:
            ends[len(ends) :], bests[len(bests) :] = [end], [value]
    return int(total + sum(bests[-1] for _, bests in paths.values()))


def index_bound(problem: Problem, cert: Json, r: int, counts: list[int]) -> int:
    """On Σ counts_t × λ_t, where λ and the stores' levels are counted from the initial index.

    λ_t is the least level, so it is at most the mean of the levels that the prices of checkpoint t give.
    """
    values = [[0] * len(problem.stock)]
    for count, given in zip(counts[::-1], cert["prices"][r].tolist()[::-1], strict=True):
        prices = {n: Fraction(given[n]) for n in problem.weights if given[n]} or problem.weights
        scale = count / sum((price * problem.weights[n] for n, price in prices.items()), Fraction(0))
        values.insert(0, [later + fixed(scale * prices.get(n, 0)) for n, later in enumerate(values[0])])
    constant = sum(values[0][n] * fixed(lead) for n, lead in problem.leads.items())
    return ceil_div(constant + most_worth(problem, values[:-1], cert, r), ONE)


def demand_bound(problem: Problem, cert: Json, r: int) -> Fraction | float:
    """Count only keys that are ever drawn. Then  drawn_t + stock_t+1 ≤ stock_t + delivered_t,  and stock is
    within the room. Sum these, each times v_t:  Σ v × drawn ≤ Σ v × delivered + Σ room × the rise of v.
    """
    values = [list(map(fixed, row)) for row in cert["prices"][r].tolist()]
    worth, asked, rises = Fraction(most_worth(problem, values, cert, r), ONE**2), [], []
    for n, t in product(problem.weights, range(problem.T)):
        asked.append((problem.weights[n] * problem.days[t], Fraction(values[t][n], ONE)))
        rises.append((n, t, Fraction(max(0, values[t][n] - (values[t - 1][n] if t else 0)), ONE)))
    if problem.objective == "served":  # A key drawn counts 1, which is v and the rest.
        rooms = sum(rise * sum(problem.room(n, t, Fraction(1))) for n, t, rise in rises)
        return worth + rooms + sum(keys * max(1 - value, Fraction(0)) for keys, value in asked)
    bound: Fraction | float = math.inf
    while True:  # All that is asked is drawn. Any line for each room gives a bound, and so better lines.
        lines = [(rise, *problem.room(n, t, Fraction(min(bound, ONE)))) for n, t, rise in rises if rise]
        rate = sum(keys * value for keys, value in asked) - sum(rise * own for rise, _, own in lines)
        if rate <= 0 or (lower := (worth + sum(rise * keys for rise, keys, _ in lines)) / rate) >= bound:
            return bound
        bound = lower


def earned(reward: Reward, rise: int) -> int:
    bands = zip(reward.shares, pairwise(reward.edges), strict=True)
    return sum(share * (min(max(rise, low), high) - low) for share, (low, high) in bands)


def rests_of(reward: Reward, step: int, top: int, up: Callable[[int], int]) -> Any:
    """Entry k is at least the reward less slope × rise, for every rise of over k − 1 steps and up to k."""
    table, low, high = np.full(top + 2, LOW, np.int64), max(0, reward.floor), top * step
    knots = [min(max(edge, low), high) for edge in (low, *reward.edges, high)] if low <= high else []
    for (a, at_a), (b, at_b) in pairwise((x, earned(reward, x) - reward.slope * x) for x in knots):
        first, end, change, run = ceil_div(a, step), ceil_div(b, step) + 1, at_b - at_a, max(1, b - a)
        start = at_a + ceil_div(change * ((first - (change < 0)) * step - a), run)  # At a step's higher end.
        line = up(start) + up(ceil_div(change * step, run)) * np.arange(end - first, dtype=np.int64)
        table[first:end] = np.maximum(table[first:end], np.minimum(line, up(max(at_a, at_b))))
    return table


def carried(profits: Any, since: int, period: int, rests: list[Any]) -> Any:
    """Past some checkpoints."""
    for table in rests[since:period]:
        profits = np.maximum(profits + table, LOW)
    return profits


def or_one_more(profits: Any) -> Any:
    return np.concatenate([profits[:1], np.maximum(profits[1:], profits[:-1])])


def most_profit(problem: Problem, pieces: Any, rewards: list[Reward], top: int, cost: Any, scale: int) -> int:
    """At least one station's rewards less the cost of the slots that it occupies, whatever it flies.

    Its pieces hold levels for keys. A path adds up slope × rise exactly, and reads the rests from a count of
    the rise in steps, rounded up. During a transfer it is in a *lane*, which first rounds up its own running
    total. That adds 0 or 1 to the count, and the path may choose, both on entering and on leaving.
    """
    step, full = ceil_div(max(r.edges[-1] for r in rewards), top), [earned(r, r.edges[-1]) for r in rewards]
    if step <= 0:
        return sum(full)
    worth = [sum(reward.slope for reward in rewards[t:]) for t in range(problem.T + 1)]
    # No count lags by over two steps for each piece. So no profit, nor any term of one, reaches 2⁵⁶ units.
    highest = scale + sum(full) + (ONE + worth[0]) * step * 3 * (top + len(pieces) + 2)
    shift = max(0, highest.bit_length() - 56)

    def up(profit: int) -> int:
        return int(max(-(-profit >> shift), LOW))

    rests = [rests_of(reward, step, top, up) for reward in rewards]
    lane_rests, best, lanes = list(map(or_one_more, rests)), LOW, dict[int, Any]()
    least = [*accumulate((ceil_div(r.floor, step) for r in rewards), max, initial=0)]  # Of a true count.
    ends, rows = [-math.inf], [(np.where(np.arange(top + 2), LOW, np.int64(0)), 0)]
    for satellite, _, first, end, parts, joins in pieces:
        t, total, paid = parts[0][0], 0, cost(satellite, first, end)
        lane = carried(*rows[bisect_right(ends, first - problem.pause) - 1], t, rests)
        if joins:
            running, since, total, last_end = lanes[satellite]
            running = carried(running, since, t, lane_rests) + up(-cost(satellite, last_end, first))
            lane = np.maximum(running, or_one_more(lane))
        switch = up(-cost(satellite, end, end + problem.switch))
        for period, level in parts:
            level = min(level, top * step + step // 2)  # Beyond the top, no reward grows.
            rise = ceil_div(total + level, step) - ceil_div(total, step)
            lane = carried(lane, t, period, lane_rests) + up(level * worth[period] - paid)
            lane, t, total, paid = np.concatenate([np.full(rise, LOW), lane]), period, total + level, 0
            # A plan that passes the top may as well stop. It has the full rewards in place of slope × rise.
            steps = np.maximum(np.arange(top - 1, top + rise, dtype=np.int64), top)
            past = int((lane[top + 1 :] + up(-worth[t] * step) * steps).max())
            best, lane = max(best, past + up(sum(full[t:])) + switch), lane[: top + 2]
        lanes[satellite], row, low = (lane, t, total, end), carried(*rows[-1], t, rests).copy(), least[t]
        row[low:-1] = np.maximum(row[low:-1], np.maximum(lane[low:-1], lane[low + 1 :]) + switch)
        place = len(ends) - (ends[-1] == end)  # The best by each end, with its period.
        rows[place:], ends[place:] = [(row, t)], [end]
    return int(max(best, int(carried(*rows[-1], problem.T, rests).max())) << shift)


def station_bound(problem: Problem, own: dict[int, list[Piece]], cert: Json, k: int, region: Region) -> int:
    """Cut a range of each λ_t into bands, and share out each band among the stations. No level is below λ_t,
    so λ_t is at most the range's start, plus the rewards, plus what lies between the range and the cap.
    No slot is occupied twice, by a transfer or the switch after it, so the stations pay at most for them all.
    """
    top, bands = int(cert["nodes"][k, 2]), cert["shares"].shape[3]
    places = zip(cert["slots"].tolist(), cert["multipliers"][k].tolist(), strict=True)
    costs = [(satellite, time_s // problem.slot_s, fixed(cost) * ONE) for (satellite, time_s), cost in places]
    all_fixed = np.frompyfunc(lambda number: fixed(float(number)), 1, 1)
    ranges, shares, slopes = (all_fixed(cert[name][k]) for name in ("bands", "shares", "slopes"))
    shares = -(-(shares + 1) * ONE // (shares + 1).sum(axis=0))  # Each band's now sum to at least 1.
    edges = [[low + max(0, high - low) * b // bands for b in range(bands + 1)] for low, high in ranges.T]
    total = sum(cost for *_, cost in costs)
    total += ONE * sum(at[0] + max(0, cap - at[-1]) for at, cap in zip(edges, region.caps, strict=True))
    scale, common = total + ONE * sum(at[-1] for at in edges), summed(costs)
    for i, (n, pieces) in enumerate(own.items()):
        require(top * (len({piece.end for piece in pieces}) + problem.T) <= MAX_STATES, "too many steps")
        lead = fixed(problem.leads[problem.store_of[n]] / problem.weights[problem.store_of[n]])
        rises = ((low - lead, [x - lead for x in at]) for low, at in zip(region.floors, edges, strict=True))
        rewards = [Reward(*needed, shares[i, t], slopes[i, t]) for t, needed in enumerate(rises)]
        bans = [(s, slot, ONE**4) for station, s, slot, others in region.bans if (station == n) != others]
        total += most_profit(problem, pieces, rewards, top, summed(costs + bans) if bans else common, scale)
    return ceil_div(total, ONE)


def pieces_by_station(problem: Problem) -> dict[int, list[Piece]]:
    """With levels for keys. A transfer is left out if one inside it, which ends no later, yields as much."""
    require(len(problem.store_of) == len(set(problem.store_of)), "a tree needs one station for each store")
    found = {problem.store_of.index(n): list[Piece]() for n in problem.weights}
    best: dict[tuple[int, ...], int] = defaultdict(int)
    for s, n, first, end, parts, joins in problem.pieces:
        inside, keys = max(best[s, n, first + 1, end], best[s, n, first, end - 1]), sum(k for _, k in parts)
        best[s, n, first, end] = max(inside, keys)
        if n in found and keys > inside and parts[0][0] < problem.T:
            levels = [(t, math.ceil(k / problem.weights[problem.store_of[n]])) for t, k in parts]
            found[n].append(Piece(s, n, first, end, levels, joins))
    return found


def narrowed(region: Region, cutoff: int) -> Region:
    """To the schedules with Σ λ ≥ `cutoff`. No λ_t is above a later one, so each limits the others."""
    (most, floors, caps, bans), T = region, len(region.caps)
    for _ in range(3):
        left = [most - sum(floors[:t]) for t in range(T)]
        caps = [min(c, left[t] - sum(floors[t + 1 :]), left[t] // (T - t) + 1) for t, c in enumerate(caps)]
        caps = [*accumulate(caps[::-1], min)][::-1]
        need = [cutoff - sum(caps[t + 1 :]) for t in range(T)]
        floors = [max(f, need[t] - sum(caps[:t]), need[t] // (t + 1)) for t, f in enumerate(floors)]
        floors = [*accumulate(floors, max)]
    empty = any(floor > cap for floor, cap in zip(floors, caps, strict=True))
    return Region(cutoff if empty else min(most, sum(caps)), floors, caps, bans)


def tree_bound(problem: Problem, cert: Json, most: int) -> int:
    """Each split keeps every schedule. So Σ λ is below the cutoff, or within some last region's bound."""
    count, cutoff, caps = problem.T, fixed(float(cert["cutoff"])), [most] * problem.T
    for t in range(count if len(cert["prices"]) > 2 * count else 0):  # By λ_t alone, and by Σ λ + λ_t.
        alone = [int(other == t) for other in range(count)]
        doubled = index_bound(problem, cert, 1 + count + t, [1 + own for own in alone])
        caps[t] = min(index_bound(problem, cert, 1 + t, alone), doubled - cutoff)
    own = pieces_by_station(problem)
    regions = {(-1, 0): narrowed(Region(most, [0] * count, caps, ()), cutoff)}
    for k, (parent, side, key_steps, split, i, j) in enumerate(cert["nodes"].tolist()):
        require((parent, side) in regions, f"nodes[{k}] continues no open branch")
        region, level = regions.pop((parent, side)), fixed(float(cert["split_levels"][k]))
        if key_steps > 0 and region.bound > cutoff:
            region = region._replace(bound=min(region.bound, station_bound(problem, own, cert, k, region)))
        children = [region]
        if split == 1:  # λ_i is at most the level, or at least that.
            caps = [min(cap, level) if t == i else cap for t, cap in enumerate(region.caps)]
            floors = [max(floor, level) if t == i else floor for t, floor in enumerate(region.floors)]
            children = [region._replace(caps=caps), region._replace(floors=floors)]
        elif split == 2:  # Station i does not occupy slots[j], or no other does.
            ban = i, int(cert["slots"][j, 0]), int(cert["slots"][j, 1]) // problem.slot_s
            children = [region._replace(bans=(*region.bans, (*ban, others))) for others in (False, True)]
        regions |= {(k, side): narrowed(child, cutoff) for side, child in enumerate(children)}
    return int(max(cutoff, *(region.bound for region in regions.values())))


def proven_bound(problem: Problem, given: Json) -> float:
    """What a certificate's arrays prove. One that is left out counts as all 0."""
    sizes = {"T": problem.T, "S": len(problem.stock), "W": len(problem.weights), "L": len(problem.limits)}
    sizes |= {"2": 2, "6": 6}
    for name, array in given.items():
        kind, *axes = list(ARRAYS[name])
        shape = tuple(sizes.setdefault(axis, size) for axis, size in zip(axes, array.shape, strict=False))
        require(array.ndim == len(axes) and array.shape == shape, f"{name} does not fit this instance")
        require(array.dtype.kind == kind and array.dtype.itemsize <= 8, f"{name} has the wrong type")
        in_range = kind == "i" or (array.min(initial=0) >= 0 and float(array.max(initial=0)) <= 1e100)
        require(in_range, f"{name} should lie between 0 and 1e100")
    cert = {name: np.broadcast_to(0, [sizes.get(a, 0) for a in axes[1:]]) for name, axes in ARRAYS.items()}
    cert |= given
    require(cert["version"] == 1, "its version is not 1")
    require(0 < len(cert["prices"]) <= 2 * problem.T + 1, "it has no prices, or too many")
    require(not len(cert["nodes"]) or 0 < sizes.get("b", 0) <= MAX_BANDS, "it has no bands, or too many")
    if problem.objective != "index":
        exact = min(demand_bound(problem, cert, r) for r in range(min(2, sizes["r"])))
    else:
        gain = index_bound(problem, cert, 0, [1] * problem.T)
        gain = min(gain, tree_bound(problem, cert, gain)) if len(cert["nodes"]) else gain
        exact = problem.T * problem.initial_index + Fraction(gain, ONE)
    return float(exact) if float(exact) >= exact else math.nextafter(exact, math.inf)


@contextmanager
def reading(path: Path) -> Iterator[Path]:
    try:
        yield path
    except Invalid:
        raise
    except Exception as error:
        raise Unusable(f"{path}: {'it lacks ' * isinstance(error, KeyError)}{error}") from None


def read_certificate(path: Path) -> Json:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        require(size <= MAX_BYTES, f"it holds {size:,} bytes, and the limit is {MAX_BYTES:,}")
        names = [name for name in ARRAYS if f"{name}.npy" in archive.namelist()]
        return {name: np.lib.format.read_array(archive.open(f"{name}.npy"), False) for name in names}


def verify(problem: Problem, result: Json, rows: list[Json], folder: Path) -> tuple[str, list[str]]:
    """The verdict, and each claim that fails. Only a claim is allowed a tolerance, for its rounding."""
    with reading(folder / "result.json"):
        objective, claim = Fraction(result["objective"]), result.get("certified_bound")
        claim, slack = claim and float(claim), abs(objective) / 10**7 + Fraction(1, 10**6)
        same = result.get("objective_name", "index") == problem.objective  # It is not, under a plug-in.
    faults, bound, path = [], None, folder / CERTIFICATE
    try:
        with reading(folder / "schedule.csv"):
            arrived = deliveries(problem, rows)
        fits = [reaches(problem, arrived, objective + change) for change in (-slack, slack)] == [True, False]
        require(fits or not same, f"it is not worth the {float(objective)} that the run claims", Invalid)
    except Invalid as fault:
        faults.append(f"the schedule is invalid: {fault}")
    try:
        with reading(path if path.exists() else folder / "result.json"):
            if path.exists():
                bound = proven_bound(problem, read_certificate(path))
            elif (old := result.get("prices")) is not None and same:  # Releases up to 0.2.0 stored no more.
                bound = proven_bound(problem, {"version": np.array(1), "prices": np.array([old])})
    except Unusable as error:
        require(faults, str(error), Unusable)  # A schedule for another instance is the better reason.
    if claim is not None and (bound is None or not claim >= bound - 1e-9 * abs(bound)):
        faults.append(f"the run claims a certified bound of {claim}, which is not proven")
    return f"{'not ' * bool(faults)}confirmed, proven bound {'none' if bound is None else bound}", faults


def main(instance: Path, folder: Path) -> int:
    try:
        with reading(instance), (gzip.open if instance.suffix == ".gz" else open)(instance, "rb") as file:
            problem = Problem(json.load(file))
        with reading(folder / "result.json") as path:
            result = json.loads(path.read_bytes())
        with reading(folder / "schedule.csv") as path:
            rows = list(csv.DictReader(path.read_text(encoding="utf-8-sig").split("\n")))
        verdict, faults = verify(problem, result, rows, folder)
    except Unusable as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    sys.stderr.writelines(f"{fault}\n" for fault in faults)
    print(verdict)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) == 3 else print(__doc__, file=sys.stderr) or 2)
