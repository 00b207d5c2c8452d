"""Last places never tell two instances apart, and every real change does."""

from dataclasses import fields, replace

import numpy as np
import pytest

import satqkd
from satqkd.formulation.digest import Digest
from support.exact import pooled
from support.objectives import OBJECTIVES
from support.tiny import make_instance, with_other_last_places


def same(one, other):
    return Digest.parse(str(Digest.of(one))).matches(Digest.of(other))


def with_key(instance, change):
    first, *rest = instance.windows
    return replace(instance, windows=(replace(first, keys=change(first.keys.copy())), *rest))


@pytest.fixture(scope="module")
def large():
    return make_instance(np.random.default_rng(0).exponential(50, (3, 100_000)))


def test_last_places_of_any_number_of_keys_do_not_count(large):
    assert all(same(large, with_other_last_places(large, seed)) for seed in range(5))
    assert same(large, with_key(large, lambda keys: keys * (1 + 1e-14)))


def test_one_key_among_many_counts_and_so_does_their_order(large):
    for place in (0, 777, 99_999):
        nudge = 1 + 1e-5 * (np.arange(100_000) == place)
        assert not same(large, with_key(large, nudge.__mul__))
    assert not same(large, with_key(large, lambda keys: np.r_[keys[1::-1], keys[2:]]))


def test_a_huge_number_hides_no_change_of_a_small_one():
    lopsided = make_instance([[1e14, 1, 2], [3, 4, 5]], weights=[1e9, 1e-11])
    assert not same(lopsided, make_instance([[1e14, 1.001, 2], [3, 4, 5]], weights=[1e9, 1e-11]))
    assert not same(lopsided, make_instance([[1e14, 1, 2], [3, 4, 5]], weights=[1e9, 1.001e-11]))


def test_every_field_counts_but_the_name_and_the_notes(tmp_path):
    own = make_instance([[1, 2, 3], [3, 4, 5]], initial_keys=[9, 9])
    changes = {
        "start_s": own.start_s - own.slot_s,
        "end_s": own.end_s + own.slot_s,
        "slot_s": own.slot_s // 2,
        "switch_s": own.switch_s + own.slot_s,
        "reserve_keys": own.reserve_keys + 0.5,
        "checkpoints_s": (own.start_s + own.slot_s, own.end_s),
        "stations": (replace(own.stations[0], initial_keys=9.01), own.stations[1]),
        "windows": tuple(replace(window, transfer_keys=np.ones((3, 3))) for window in own.windows),
        "min_transfer_s": 1e-3,
        "satellites": ("Q1", "Q2"),
        "station_switch_s": 1e-3,
        "objective": OBJECTIVES["late"],
        "limits": (satqkd.Limit(own.start_s, own.end_s, max_s=30),),
    }
    drawn, pools = replace(own, objective="draw"), pooled(own)
    of_demand = {"objective": "served", "draw_start_s": own.start_s + 1, "key_life_s": 1e6}
    assert {*changes, *of_demand, "stores", "name", "notes"} == {field.name for field in fields(own)}
    assert not any(same(drawn, replace(drawn, **{name: value})) for name, value in of_demand.items())
    assert not same(pools, replace(pools, stores=(replace(pools.stores[0], weight=7),)))
    assert [name for name, value in changes.items() if same(own, replace(own, **{name: value}))] == []
    satqkd.write_instance(replace(own, notes=("a copy",)), tmp_path / "copy.json")
    assert same(own, satqkd.load_instance(tmp_path / "copy.json"))


def test_joined_digests_keep_their_order():
    a, b = (Digest.of(make_instance([[1, 2], [3, last]])) for last in (4, 5))
    assert a.structure == b.structure and not Digest.joined([a, b]).matches(Digest.joined([b, a]))
