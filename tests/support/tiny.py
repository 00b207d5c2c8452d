"""Tiny instances, and their truth by enumeration. The enumeration uses none of the solvers' code."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from satqkd.formulation.instance import Instance
from satqkd.formulation.instance_fields import Station, Window
from satqkd.formulation.schedule import Transfer

SLOT_S = 10


def make_instance(
    keys, *, weights=None, initial_keys=None, switch_s=10, checkpoints_s=None, reserve_keys=0.0
):
    """`keys[n][k]` is what station n, named S<n>, gets in slot k."""
    keys = np.array(keys, dtype=float)
    weights = np.ones(len(keys)) if weights is None else weights
    initial_keys = np.full(len(keys), reserve_keys) if initial_keys is None else initial_keys
    end_s = SLOT_S * keys.shape[1]
    return Instance(
        start_s=0,
        end_s=end_s,
        slot_s=SLOT_S,
        switch_s=switch_s,
        reserve_keys=reserve_keys,
        checkpoints_s=tuple(checkpoints_s or [end_s]),
        stations=tuple(Station(f"S{n}", float(weights[n]), float(initial_keys[n])) for n in range(len(keys))),
        windows=tuple(Window(f"S{n}", 0, row) for n, row in enumerate(keys) if row.any()),
    )


def tiny_instance(seed):
    """Seeds cover zero weights, stock below the reserve, odd switches, mid-slot checkpoints, no windows."""
    rng = np.random.default_rng(seed)
    num_stations = int(rng.choice([1, 2, 2, 3, 3, 3]))
    switch_s = int(rng.choice([0, 7, 10, 10, 15, 20]))
    num_slots = int(rng.integers(3, 6 if switch_s == 0 else 9))
    keys = rng.uniform(0.5, 20, (num_stations, num_slots)).round(2)
    keys *= (rng.random(keys.shape) < 0.85) & (rng.random(num_slots) < 0.85) & (rng.random() < 0.95)
    weights = rng.uniform(0.1, 1, num_stations).round(2)
    weights[1:] *= rng.random(num_stations - 1) < 0.85
    end_s = SLOT_S * num_slots
    checkpoints_s = {int(t) for t in rng.integers(1, end_s, rng.integers(0, 3))}
    if not checkpoints_s or rng.random() < 0.85:
        checkpoints_s.add(end_s)
    return make_instance(
        keys,
        weights=weights,
        initial_keys=4.0 + rng.integers(-3, 12, num_stations) * (rng.random() < 0.5),
        switch_s=switch_s,
        checkpoints_s=sorted(checkpoints_s),
        reserve_keys=4.0,
    )


tiny_instances = st.integers(0, 10**6).map(tiny_instance)


def all_schedules(instance, free_from_s=0):
    yield ()
    for start_s in range(-(-free_from_s // SLOT_S) * SLOT_S, instance.end_s, SLOT_S):
        for end_s in range(start_s + SLOT_S, instance.end_s + 1, SLOT_S):
            for rest in all_schedules(instance, end_s + instance.switch_s):
                for station in instance.stations:
                    yield (Transfer(station.name, start_s, end_s), *rest)


def usable_stock(instance, schedule):
    """Stock above the reserve, as a list of checkpoints of lists of stations."""
    keys = {window.station: window.keys.tolist() for window in instance.windows}
    return [
        [
            station.initial_keys
            - instance.reserve_keys
            + sum(
                keys[station.name][k]
                for transfer in schedule
                if transfer.station == station.name and station.name in keys
                for k in range(transfer.start_s // SLOT_S, min(transfer.end_s, time_s) // SLOT_S)
            )
            for station in instance.stations
        ]
        for time_s in instance.checkpoints_s
    ]


def plain_objective(instance, schedule):
    return sum(
        min(
            keys / station.weight
            for keys, station in zip(row, instance.stations, strict=True)
            if station.weight
        )
        for row in usable_stock(instance, schedule)
    )


def enumerated_optimum(instance):
    return max(plain_objective(instance, schedule) for schedule in all_schedules(instance))


def with_other_last_places(instance, seed=0):
    """As another kind of processor would build it."""
    rng = np.random.default_rng(seed)
    windows = [replace(w, keys=w.keys * (1 + rng.normal(0, 2e-15, len(w.keys)))) for w in instance.windows]
    stations = [replace(own, weight=np.nextafter(own.weight, 0)) for own in instance.stations]
    return replace(instance, windows=windows, stations=stations)
