"""Small instances under every rule and at any scale, and their optimum in exact arithmetic.

The search uses none of the product's code: the rules are written here afresh.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise

import numpy as np

from satqkd import Instance, Limit, Station, Store, Transfer, Window

SLOT_S = 10
KINDS = ("plain", "table", "least", "pause", "satellites", "satellites+table", "satellites+least")
LIMITED_KINDS = tuple(
    f"{kind}+limits" for kind in ("plain", "table", "pause", "satellites", "satellites+table")
)


def small_instance(seed, kind="plain"):
    """Tables neither add up nor grow. Windows touch, and checkpoints fall inside them."""
    if kind in LIMITED_KINDS:
        return with_limits(small_instance(seed, kind.removesuffix("+limits")), seed)
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    satellites = ("A", "B", "C")[: rng.integers(2, 4)] if "satellites" in kind else ()
    switch_s, num_stations = int(rng.choice([0, 7, 10, 10, 20])), int(rng.choice([1, 2, 2, 3, 3, 3]))
    slots = int(rng.integers(3, 6 if satellites or not switch_s else 10))
    end_s, windows = SLOT_S * (slots + 2 * bool(satellites)), []
    for satellite in satellites or [None]:
        shift = int(rng.integers(3)) if satellites else 0
        for n in range(num_stations):
            cuts = sorted({0, slots, *rng.integers(0, slots, rng.choice([0, 0, 1, 2])).tolist()})
            for first, end in pairwise(cuts):
                size = end - first
                keys = rng.uniform(0.5, 20, size).round(2) * (rng.random(size) < 0.85)
                table = rng.uniform(1, 12, (size, size)).round(2) * np.arange(1, size + 1) ** rng.uniform(
                    0, 1.5
                )
                table = table * (rng.random(table.shape) < 0.7) if "table" in kind else None
                if rng.random() < (0.7 if satellites else 0.85):
                    windows.append(Window(f"S{n}", SLOT_S * (first + shift), keys, table, satellite))
    weights = rng.uniform(0.1, 1, num_stations).round(2)
    weights[1:] *= rng.random(num_stations - 1) < 0.9
    stock = 4.0 + rng.integers(-3, 12, num_stations) * (rng.random() < 0.5)
    checkpoints_s = {int(t) for t in rng.integers(1, end_s, rng.integers(0, 2))}
    if not checkpoints_s or rng.random() < 0.85:
        checkpoints_s.add(end_s)
    pauses_s = [25, 40] if kind == "pause" else [0, 0, 10, 15, 30] if kind != "plain" else [0]
    return Instance(
        *(0, end_s, SLOT_S, switch_s, 4.0, tuple(sorted(checkpoints_s))),
        tuple(Station(f"S{n}", weights[n], stock[n]) for n in range(num_stations)),
        tuple(windows),
        min_transfer_s=int(
            rng.choice([5, 15, 20, 30] if "least" in kind else [0, 0, 20] if "table" in kind else [0])
        ),
        satellites=satellites,
        station_switch_s=int(rng.choice(pauses_s)),
    )


def with_limits(instance, seed):
    """They overlap, and start and end inside windows."""
    rng, limits = np.random.default_rng([seed, 6]), []
    for _ in range(rng.integers(1, 4)):
        span_s = sorted(rng.integers(-40, instance.end_s + 40, 2).tolist())
        satellite, station = (
            str(rng.choice(names)) if names and rng.random() < 0.35 else None
            for names in (instance.satellites, instance.station_names)
        )
        most = [(int(rng.integers(3)), None), (None, int(rng.integers(60))), (2, 30), (1, None)][
            rng.integers(4)
        ]
        limits.append(Limit(*span_s, satellite, station, *most))
    return replace(instance, limits=limits)


def wild_instance(seed, kind="plain"):
    """A small instance with keys, weights and stocks from anywhere in the range that the format allows."""
    instance, rng = small_instance(seed, kind), np.random.default_rng([seed, 99])

    def scale(low, high, chance, size=None):
        return 10.0 ** (rng.uniform(low, high, size) * (rng.random() < chance))

    keys = dict(zip(instance.station_names, scale(-9, 7, 0.7) * scale(-5, 5, 0.4, 3), strict=False))
    weights = np.clip(instance.weights * scale(-8, 8, 0.5) * scale(-4, 4, 0.4, 3)[: len(keys)], 1e-12, 1e12)
    weights *= instance.weights > 0
    stocks = instance.usable_initial_keys * list(keys.values()) + 4 * max(keys.values()) * rng.integers(2)
    stocks += scale(0, 14, 1) * (rng.random() < 0.4) * weights / weights.max()  # A stock that hides the gain.
    stocks[rng.integers(len(stocks))] += scale(3, 15, 1) * (rng.random() < 0.4)  # One rich station.
    by_slot = rng.random() < 0.25

    def scaled(values, station):
        if values is None:
            return None
        return np.minimum(values * keys[station] * scale(-6, 6, by_slot, values.shape), 1e15)

    return replace(
        instance,
        reserve_keys=scale(0, 14, 1) * (rng.random() < 0.15),
        stations=tuple(map(Station, instance.station_names, weights, np.clip(stocks, 0, 1e15))),
        windows=tuple(
            replace(w, keys=scaled(w.keys, w.station), transfer_keys=scaled(w.transfer_keys, w.station))
            for w in instance.windows
        ),
    )


def lopsided_instance(seed, kind="plain"):
    """One pass dwarfs all others, but only one station can have it. So the small passes decide the optimum,
    while every relaxation shares the large one out, and is far too high.
    """
    instance, rng = small_instance(seed, kind), np.random.default_rng([seed, KINDS.index(kind), 77])
    stations = tuple(Station(name, rng.choice([1.0, 1.0, 0.5]), 4.0) for name in ("S0", "S1"))
    windows = [w for w in instance.windows if w.station in ("S0", "S1") and seed % 3 == 2]
    slots, start_s = max(1, -(-instance.min_transfer_s // SLOT_S)), instance.end_s + 60
    sizes = rng.integers(rng.choice([1, 6]), 10, (rng.integers(14, 28), 2)).astype(float)
    sizes[rng.choice([0, rng.integers(len(sizes))])] = 10 ** rng.normal(9.9, rng.choice([0.2, 0.2, 1.5]))
    for offers in sizes:
        for station, keys in zip(stations, offers, strict=True):
            table = np.full((slots, slots), keys) if "table" in kind else None
            satellite = next(iter(instance.satellites), None)
            windows.append(Window(station.name, start_s, np.full(slots, keys), table, satellite))
        start_s += 80
    checkpoints_s = tuple(range(start_s - rng.choice([0, 0, 0, 1, 16]), start_s + 1))
    return replace(instance, end_s=start_s, checkpoints_s=checkpoints_s, stations=stations, windows=windows)


def possible_transfers(instance):
    """Each allowed transfer, by start, with the exact keys that it has delivered by each checkpoint."""
    slot_s, found = instance.slot_s, []
    cells = {
        (w.satellite, w.station, w.start_s + k * slot_s): (w, k)
        for w in instance.windows
        for k in range(len(w.keys))
    }
    whole = (
        instance.min_transfer_s > 0
        or instance.limits
        or any(w.transfer_keys is not None for w in instance.windows)
    )
    for (satellite, station, start_s), (window, a) in sorted(cells.items(), key=lambda cell: cell[0][2]):
        arrivals, empty_s = [], 0
        for j, end_s in enumerate(range(start_s + slot_s, instance.end_s + 1, slot_s)):
            other, k = cells.get((satellite, station, end_s - slot_s), (None, 0))
            empty_s = 0 if other else empty_s + slot_s
            # Across a longer gap, two transfers do the same.
            if (whole and other is not window) or empty_s > max(instance.switch_s, instance.station_switch_s):
                break
            if window.transfer_keys is not None:
                arrivals = [(end_s, Fraction(window.transfer_keys[a][j]))]
            elif other is not None:
                arrivals = [*arrivals, (end_s, Fraction(other.keys[k]))]
            if other is not None and end_s - start_s >= instance.min_transfer_s:
                keys = [sum(keys for at_s, keys in arrivals if at_s <= t) for t in instance.checkpoints_s]
                found.append((Transfer(station, start_s, end_s, None, satellite), keys))
    return found


def exact_objective(instance, received=None):
    """`received` has an entry for each station and, within that, each checkpoint."""
    count = len(instance.checkpoints_s)
    received = received or [0] * count * len(instance.stations)
    return sum(
        min(
            (Fraction(s.initial_keys) - Fraction(instance.reserve_keys) + received[n * count + t])
            / Fraction(s.weight)
            for n, s in enumerate(instance.stations)
            if s.weight
        )
        for t in range(count)
    )


def is_under(transfer, limit):
    whose = limit.station in (None, transfer.station) and limit.satellite in (None, transfer.satellite)
    return whose and limit.start_s <= transfer.start_s < limit.end_s


def exact_optimum(instance, score=None):
    """The best index, as a fraction, and a schedule that has it. Or the best `score` of the deliveries."""
    names, count = instance.station_names, len(instance.checkpoints_s)
    transfers = [(t, keys) for t, keys in possible_transfers(instance) if any(keys)]
    if score:
        transfers = [(t, [b - a for a, b in pairwise([0, *keys])]) for t, keys in transfers]
    else:
        transfers = [(t, keys) for t, keys in transfers if instance.weights[names.index(t.station)]]
        score = partial(exact_objective, instance)
    unit = max((Fraction(key).denominator for _, keys in transfers for key in keys), default=1)
    transfers = [(t, [int(key * unit) for key in keys]) for t, keys in transfers]

    @cache
    def outcomes(i, busy, left):
        """What the transfers from the ith on can deliver, less any outcome that another one beats."""
        if i == len(transfers):
            return {(0,) * count * len(names): ()}
        transfer, keys = transfers[i]
        now_s = transfers[i + 1][0].start_s if i + 1 < len(transfers) else np.inf
        found = outcomes(i + 1, frozenset(entry for entry in busy if entry[1] > now_s), left)
        left = tuple(
            (count - 1, seconds - transfer.end_s + transfer.start_s)
            if is_under(transfer, limit)
            else (count, seconds)
            for limit, (count, seconds) in zip(instance.limits, left, strict=True)
        )
        if {transfer.station, transfer.satellite} & {who for who, _ in busy} or np.min(left, initial=0) < 0:
            return found
        found, at = dict(found), names.index(transfer.station) * count
        held = {
            (transfer.satellite, transfer.end_s + instance.switch_s),
            (transfer.station, transfer.end_s + instance.station_switch_s),
        }
        for rest, schedule in outcomes(
            i + 1, frozenset(e for e in busy | held if e[1] > now_s), left
        ).items():
            own = (key + more for key, more in zip(rest[at:], keys, strict=False))
            found[(*rest[:at], *own, *rest[at + count :])] = (transfer, *schedule)
        ranks = np.array(
            [np.unique(np.array(c, object), return_inverse=True)[1] for c in zip(*found, strict=True)]
        ).T
        beaten = (ranks[:, None] <= ranks).all(axis=2).sum(axis=1) > 1
        return {
            keys: schedule for (keys, schedule), lost in zip(found.items(), beaten, strict=True) if not lost
        }

    most = tuple(
        tuple(np.inf if own is None else own for own in (limit.max_transfers, limit.max_s))
        for limit in instance.limits
    )
    return max(
        (
            (score([Fraction(key, unit) for key in keys]), schedule)
            for keys, schedule in outcomes(0, frozenset(), most).items()
        ),
        key=lambda entry: entry[0],
    )


def with_demand(instance, seed, objective):
    """Under `draw` or `served`, with stores, a life, capacities and old lots mixed in by chance."""
    rng, end_s = np.random.default_rng([seed, 5]), instance.end_s
    checkpoints_s = tuple(sorted({*rng.integers(1, end_s, rng.integers(0, 4)).tolist(), end_s}))
    longest_s = max(b - a for a, b in pairwise((0, *checkpoints_s)))
    scale = max((float(w.keys.max()) for w in instance.windows if w.station == "S0"), default=20) / 20 or 1.0
    stores = []
    for station in instance.stations:
        stock = min(scale * rng.choice([0, 0, 3, 30]), 1e14)
        lots = [(-int(rng.integers(longest_s)), stock * 0.4) for _ in range(rng.integers(3))]
        capacity = 4 + stock + min(scale * rng.choice([0, 5, 20]), 1e14) if rng.random() < 0.4 else None
        weight = min(max(station.weight * rng.choice([3e4, 1e5]), 1e-12), 1e12) * (station.weight > 0)
        stores.append(Station(station.name, weight, 4 + stock, capacity, tuple(lots) * int(stock > 1e-6)))
    instance = replace(
        instance,
        stations=tuple(stores),
        reserve_keys=4,
        objective=objective,
        checkpoints_s=checkpoints_s,
        draw_start_s=int(rng.integers(end_s)) if rng.random() < 0.7 else None,
        key_life_s=longest_s + int(rng.integers(end_s // 2)) if rng.random() < 0.6 else None,
    )
    return pooled(instance) if rng.random() < 0.4 else instance


def pooled(instance):
    """The last station fills the first one's store."""
    own = instance.stations[: max(1, len(instance.stations) - 1)]
    stores = tuple(
        Store(f"at {s.name}", s.weight, s.initial_keys, s.capacity_keys, s.initial_lots) for s in own
    )
    stations = (Station(s.name, store=stores[n % len(own)].name) for n, s in enumerate(instance.stations))
    return replace(instance, stations=tuple(stations), stores=stores)


def missed_keys(instance, store, keys, per_day):
    """Lot by lot, oldest first, as the format describes it."""
    edges_s, life_s = (instance.start_s, *instance.checkpoints_s), instance.key_life_s or np.inf
    old = sorted([made_s, Fraction(count)] for made_s, count in store.initial_lots)
    fresh = Fraction(store.initial_keys) - Fraction(instance.reserve_keys) - sum(count for _, count in old)
    lots, from_s, missed = [*old, [instance.start_s, max(fresh, 0)]], instance.draw_start_s or 0, 0

    def take(count):
        for lot in lots:
            taken = min(lot[1], count)
            lot[1], count = lot[1] - taken, count - taken
        return count

    for (start_s, end_s), arrived in zip(pairwise(edges_s), keys, strict=True):
        if store.capacity_keys is not None:
            room = Fraction(store.capacity_keys) - Fraction(instance.reserve_keys)
            take(max(sum(count for _, count in lots) - room, 0))
        lots = [lot for lot in (*lots, [start_s, Fraction(arrived)]) if end_s - lot[0] <= life_s]
        missed += take(per_day * Fraction(max(end_s, from_s) - max(start_s, from_s), 86400))
    return missed


def exact_demand_objective(instance, deliveries=None):
    """`deliveries` has an entry for each station and, within that, each period."""
    count, values = len(instance.checkpoints_s), []
    keys = np.array(deliveries or [0] * count * len(instance.stations), object).reshape(-1, count)
    days = Fraction(instance.checkpoints_s[-1] - max(instance.draw_start_s or 0, instance.start_s), 86400)
    for store in filter(lambda store: store.weight, instance.stores or instance.stations):
        own = keys[[(s.store or s.name) == store.name for s in instance.stations]].sum(axis=0)
        per_day = Fraction(store.weight)
        if instance.objective == "served":
            values.append(per_day * days - missed_keys(instance, store, own, per_day))
            continue
        # The keys missed are convex and piecewise linear in the demand, so Newton's method ends exactly.
        per_day = (Fraction(store.initial_keys) + sum(own) + 1) / days
        while missed := missed_keys(instance, store, own, per_day):
            step = per_day / 2**200
            per_day -= missed * step / (missed - missed_keys(instance, store, own, per_day - step))
        values.append(per_day / Fraction(store.weight))
    return sum(values) if instance.objective == "served" else min(values)
