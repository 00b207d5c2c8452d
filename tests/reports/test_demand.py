"""Accounts, causes and remedies under a demand, held against a simulation that follows each key."""

import csv
import io
import re
from collections import Counter, deque
from dataclasses import replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

import satqkd
from satqkd import Instance, Limit, Station, Transfer, Window
from satqkd.environment.caveats import STATED_DEMAND
from satqkd.formulation.instance import with_stores
from satqkd.reports.demand import Supply
from satqkd.reports.limit_use import binding_limits, limit_uses
from satqkd.reports.run_report import run_page
from satqkd.reports.run_summary import diagnose
from support.exact import KINDS, LIMITED_KINDS, exact_demand_objective, pooled, wild_instance, with_demand
from support.tiny import make_instance

DAY, RESERVE = 86400, 4


def network(keys, stations, days=None, **fields):
    """`keys[n][d]` is on offer to station n in one slot of day d. Also the schedule that takes it all."""
    days = days or range(1, len(keys[0]) + 1)
    windows = [
        Window(station.name, d * DAY + 60 * n, [count])
        for n, station in enumerate(stations)
        for d, count in enumerate(keys[n])
        if count
    ]
    fields = {"objective": "draw", "notes": [STATED_DEMAND]} | fields
    checkpoints_s = [int(day) * DAY for day in days]
    instance = Instance(0, checkpoints_s[-1], 10, 10, RESERVE, checkpoints_s, stations, windows, **fields)
    return instance, sorted(
        (Transfer(w.station, w.start_s, w.start_s + 10) for w in windows), key=lambda t: t.start_s
    )


def random_network(seed, objective):
    """All amounts are whole keys."""
    rng = np.random.default_rng(seed)
    days, stations = np.cumsum(rng.integers(1, 3, 10)), []
    for name in "ABC":
        stock = int(rng.choice([0, 0, 10, 60]))
        lots = [(-int(rng.integers(1, 5)) * DAY, stock // 5) for _ in range(rng.integers(3) * (stock > 0))]
        capacity = RESERVE + stock + int(rng.integers(40)) if rng.random() < 0.4 else None
        weight = int(rng.integers(1, 8)) * (name != "B" or rng.random() < 0.8)
        stations.append(Station(name, weight, RESERVE + stock, capacity, lots))
    instance, schedule = network(
        rng.integers(1, 60, (3, days[-1])) * (rng.random((3, days[-1])) < 0.45),
        stations,
        days.tolist(),
        objective=objective,
        draw_start_s=int(rng.integers(4)) * DAY,
        key_life_s=int(rng.integers(2, 8)) * DAY if rng.random() < 0.6 else None,
    )
    return pooled(instance) if rng.random() < 0.3 else instance, schedule


def supply_of(instance, schedule):
    return Supply(instance, schedule, satqkd.evaluate(instance, schedule))


def deliveries_by_station(instance):
    return [
        int(sum(w.keys[0] for w in instance.windows if w.station == name and start_s <= w.start_s < end_s))
        for name in instance.station_names
        for start_s, end_s in pairwise((0, *instance.checkpoints_s))
    ]


def key_by_key(instance, store):
    """A queue holds the time at which each key was made."""
    own = {s.name for s in instance.stations if store.name in (s.name, s.store)}
    stock = deque(sorted(made_s for made_s, count in store.initial_lots for _ in range(count)))
    stock.extend([0] * (store.initial_keys - RESERVE - len(stock)))
    count, from_s = Counter(initial=len(stock)), instance.draw_start_s
    for start_s, end_s in pairwise((0, *instance.checkpoints_s)):
        for window in instance.windows:
            if window.station in own and start_s <= window.start_s < end_s:
                stock.extend([start_s] * int(window.keys[0]))
                count["delivered"] += int(window.keys[0])
        while stock and end_s - stock[0] > (instance.key_life_s or np.inf):
            stock.popleft()
            count["expired"] += 1
        for _ in range(store.weight * (max(end_s, from_s) - max(start_s, from_s)) // DAY):
            count["drawn" if stock else "missed"] += 1
            if stock:
                stock.popleft()
        while len(stock) + RESERVE > (store.capacity_keys or np.inf):
            stock.popleft()
            count["spilled"] += 1
    return count + Counter(left=len(stock))


def test_the_accounts_agree_with_a_simulation_of_each_key():
    seen = Counter()
    for seed in range(150):
        instance, schedule = random_network(seed, "served")
        supply = supply_of(instance, schedule)
        rows = list(csv.DictReader(io.StringIO(supply.files()["accounts.csv"])))
        for store, row in zip(instance.all_stores, rows, strict=True):
            count = key_by_key(instance, store)
            for name in ("initial", "delivered", "drawn", "expired", "spilled", "missed", "left"):
                assert float(row[name]) == pytest.approx(count[name], abs=1e-9), (seed, store.name, name)
            seen.update(count.keys())
        assert sum(float(row["drawn"]) for row in rows) == pytest.approx(supply.objective)
    assert min(seen.values()) > 30 and len(seen) == 7


def test_at_the_sustained_draw_nothing_is_missed_and_the_named_store_has_nothing_to_spare():
    for seed in range(80):
        supply = supply_of(*random_network(seed, "draw"))
        rows = {row["store"]: row for row in supply.rows()}
        named = rows[supply.limit()[0]]
        assert named["sustainable_keys_per_day"] == pytest.approx(
            named["asked_keys_per_day"] if supply.objective else 0
        )
        assert any(row["missed"] for row in rows.values()) == (supply.objective == 0)


def with_remedy(instance, sentence):
    """The change that a user would make, from the words alone."""
    words, stores = sentence.partition("schedule would")[0], {s.name: s for s in instance.all_stores}
    changes, kinds = {}, []
    if found := re.search(r"starts on (\d+ \w+ \d+)", words):
        changes["draw_start_s"] = datetime.strptime(found[1], "%d %B %Y").replace(tzinfo=UTC).timestamp()
    if found := re.search(r"life of (\d+) days|never expire", words):
        changes["key_life_s"] = found[1] and int(found[1]) * DAY
    if found := re.search(r"at the start \((.*?)\)", words):
        kinds.append("stock")
        for keys, name in re.findall(r"(\d+) at ((?:at )?\w)", found[1]):
            stores[name] = replace(stores[name], initial_keys=stores[name].initial_keys + int(keys))
    if found := re.search(r"room for (\d+) more keys at (.*)", words):
        kinds.append("room")
        for name in re.findall(r"(?:at )?[ABC]", found[2]):
            stores[name] = replace(stores[name], capacity_keys=stores[name].capacity_keys + int(found[1]))
    if "never full" in words:
        kinds.append("no capacity")
        stores = {name: replace(store, capacity_keys=None) for name, store in stores.items()}
    return with_stores(instance, stores.values(), **changes), [*changes, *kinds]


@pytest.mark.parametrize("objective", ["draw", "served"])
def test_each_remedy_does_what_its_sentence_says(objective):
    seen = Counter()
    for seed in range(60):
        instance, schedule = random_network(seed, objective)
        deliveries, demand = deliveries_by_station(instance), instance.weights.sum()

        def share(changed, deliveries=deliveries, demand=demand):
            days = (changed.end_s - changed.draw_start_s) / DAY
            return exact_demand_objective(changed, deliveries) / (1 if objective == "draw" else demand * days)

        sentences = [own for own in supply_of(instance, schedule).verdict() if own.startswith("With")]
        assert any("meet the demand" in own for own in sentences) == (share(instance) < 1), seed
        for sentence in sentences:
            changed, kinds = with_remedy(instance, sentence)
            seen.update(kinds)
            if found := re.search(r"would (sustain|serve) ([\d.]+)", sentence):
                stated = float(found[2]) / (demand if objective == "draw" else 100)
                assert share(instance) < stated <= share(changed) + 1e-12 < 1.002 * stated, (seed, sentence)
            else:
                assert sentence.endswith("would meet the demand.") and share(changed) >= 1, (seed, sentence)
    assert set(seen) == {"draw_start_s", "key_life_s", "stock", "room", "no capacity"}


def findings(keys, stations, **fields):
    supply = supply_of(*network(keys, stations, **fields))
    return [supply.limit()[1], *supply.verdict()]


def test_a_draw_of_0_is_explained_and_mended():
    assert findings([[0, 0, 90, 0, 0, 0]], [Station("A", 10, RESERVE)]) == [
        "A, from 1 January to 2 January 1970. It starts with no key above the reserve and receives no key, "
        "for 2 days of drawing. No key is on offer to it in that time.",
        "Asked for the whole demand, this schedule misses 20 keys.",
        "With a draw that starts on 3 January 1970, this schedule would meet the demand.",
        "With 20 more keys at the start (20 at A), this schedule would meet the demand.",
        "A new solve with such a change may do better still.",
    ]


def test_a_short_life_and_a_small_store_are_named_with_the_least_that_would_do():
    keys = [[90, 0, 0, 0, 0, 0]]
    short_life = findings(keys, [Station("A", 10, RESERVE)], key_life_s=3 * DAY)
    assert "from 4 January to 6 January 1970" in short_life[0] and "expire after 3 days" in short_life[0]
    assert "No key is on offer to it from 2 January to 6 January 1970." in short_life[0]
    assert "With a key life of 6 days, this schedule would meet the demand." in short_life
    small = findings(keys, [Station("A", 10, RESERVE, RESERVE + 20)])
    assert "brings 20 keys into that time, which is all that it can hold" in small[0]
    assert "With room for 30 more keys at A, this schedule would meet the demand." in small


def test_weights_that_are_mere_shares_get_a_remedy_only_for_a_draw_of_0():
    assert len(findings([[1, 0]], [Station("A", 10, RESERVE)], notes=())) == 1
    found = findings([[0, 90, 0, 0]], [Station("A", 1, RESERVE)], notes=())
    assert "With a draw that starts on 2 January 1970, this schedule would sustain 30 keys a day." in found


def test_a_draw_that_no_schedule_can_raise_is_traced_to_the_offers_and_mended_with_another_schedule():
    stations = [Station("A", 10, RESERVE), Station("B", 10, RESERVE)]
    instance, schedule = network([[90, 0, 0, 0, 0, 0], [0, 90, 0, 0, 0, 0]], stations)
    supply = supply_of(instance, [])
    assert supply.limit()[1].startswith("B, on 1 January 1970.")
    assert "No key is on offer to it in that time." in supply.limit()[1]
    sentences = list(supply.verdict(0.0, any_schedule=True))[1:-1]
    assert sentences == [
        "With a draw that starts on 2 January 1970, another schedule would meet the demand.",
        "With 10 more keys at the start (10 at B), another schedule would meet the demand.",
    ]
    for sentence in sentences:
        assert satqkd.evaluate(with_remedy(instance, sentence)[0], schedule).objective >= 1


def test_the_bound_says_whether_the_schedule_is_to_blame():
    instance, schedule = network([[5, 20]], [Station("A", 10, RESERVE)])
    assert "No schedule can meet" in next(supply_of(instance, schedule).verdict(0.99))
    assert "leaves it open" in next(supply_of(instance, schedule).verdict(1.0))
    assert "but this schedule sends none" in supply_of(instance, schedule[1:]).limit()[1]


def test_the_longest_wait_counts_from_the_start_and_to_the_end_and_over_a_store_s_stations():
    keys = [[1, 0, 0, 0, 0, 0, 0, 1], [0, 0, 0, 0, 0, 1, 0, 0], [0, 0, 0, 1, 0, 0, 0, 0]]
    instance, schedule = network(keys, [Station(name, 1, RESERVE) for name in "ABC"])
    for own, days in ((instance, [7, 5, 5]), (pooled(instance), [4, 5])):
        waits = [row["longest_wait_days"] for row in supply_of(own, schedule).rows()]
        assert waits == pytest.approx(days, abs=0.01)


@pytest.mark.parametrize("objective", ["draw", "served"])
def test_any_instance_and_schedule_gets_a_report(objective):
    for seed, kind in enumerate((*KINDS, *LIMITED_KINDS)):
        instance = with_demand(wild_instance(seed, kind), seed, objective)
        instance = replace(instance, notes=[STATED_DEMAND] * (seed % 3 > 0))
        result = satqkd.solve(instance, "greedy")
        answer = re.search(r'(?s)<div class="answer">(.*?)</div>', str(run_page(instance, result)))[1]
        assert "Limited by" in answer and not re.search(r"\b(nan|inf|None)\b", answer), seed


def test_a_limit_s_worth_is_what_one_more_unit_adds_where_the_relaxation_is_exact():
    instance = replace(make_instance([[7] * 9], switch_s=0), limits=[Limit(0, 90, max_s=30)])
    wider = replace(instance, limits=[Limit(0, 90, max_s=40)])
    result, more = (satqkd.solve(own, "colgen", gap=0) for own in (instance, wider))
    (use,) = diagnose(instance, result).limit_uses
    assert (use.count, use.reached) == (1, 1)
    assert 10 * use.worth == pytest.approx(more.objective - result.objective, rel=1e-4)
    assert "One more second in each is priced at 0.7 keys" in binding_limits([use], "keys")[0]


def test_a_limit_is_worth_no_more_than_every_window_at_once_would_add():
    instance, _ = network([[5, 90]], [Station("A", 10, RESERVE)], limits=[Limit(0, DAY, max_transfers=1)])
    result = replace(
        satqkd.solve(instance, "greedy"), limit_values=np.ones((2, 1)), key_values=np.ones((2, 1))
    )
    found = diagnose(instance, result)
    assert (found.limit_uses[0].reached, found.limit_uses[0].worth, found.key_prices()) == (1, 0, None)
    assert diagnose(instance, replace(result, objective=0.4)).limit_uses[0].worth == pytest.approx(1)


def test_limits_are_counted_by_kind_and_a_slack_one_is_not_said_to_bind():
    limits = [Limit(0, 30, max_transfers=1), Limit(30, 60, max_transfers=1), Limit(0, 60, None, "S0", 3, 25)]
    instance = replace(make_instance([[7] * 6]), limits=limits)
    uses = limit_uses(instance, [Transfer("S0", 0, 20)], None)
    assert [(use.words, use.count, use.reached) for use in uses] == [
        ("1 transfer", 2, 1),
        ("3 transfers to S0", 1, 0),
        ("25 s of transfer to S0", 1, 1),
    ]
    fleet = replace(instance, satellites=("P", "Q"), limits=[Limit(0, 60, name, None, 1) for name in "PQ"])
    assert [(use.words, use.count) for use in limit_uses(fleet, [], None)] == [
        ("1 transfer by a satellite", 2)
    ]
    assert binding_limits(uses[:2], "") == ["The limit of 1 transfer is reached in 1 of 2 spans."]
    assert binding_limits(limit_uses(instance, [], None), "") == ["No operating limit is reached."]
