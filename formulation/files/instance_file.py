"""Instances as `.json` or `.json.gz`."""

import gzip
import json
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, Field, model_validator

from ...common.errors import InputError, in_file
from ...common.output import write_file
from ...common.settings import check_format, validate
from ...common.text import read_json
from ...common.times import format_time, parse_time
from ..instance import Instance
from ..instance_fields import Limit, Lot, Station, Store, Window
from ..limits import MAX_LIMITS, MAX_SATELLITES, MAX_STATIONS

FORMAT = "satqkd-instance"
VERSION = 3

_Time = Annotated[int, BeforeValidator(lambda text: parse_time(str(text)))]


# Long lists stop at their first fault: a million faults would cost gigabytes to describe.
class _WindowRecord(BaseModel):
    station: str
    start: _Time
    keys: list[float] = Field(fail_fast=True)
    transfer_keys: list[Annotated[list[float], Field(fail_fast=True)]] = Field([], fail_fast=True)
    satellite: str | None = None


class _SatelliteRecord(BaseModel):
    name: str


class _LotRecord(BaseModel):
    made: _Time
    keys: float


class _StoreRecord(BaseModel):
    name: str
    weight: float
    initial_keys: float
    capacity_keys: float | None = None
    initial_lots: list[_LotRecord] = Field([], fail_fast=True)

    def values(self) -> dict[str, Any]:
        return dict(self) | {"initial_lots": tuple(Lot(lot.made, lot.keys) for lot in self.initial_lots)}


class _StationRecord(_StoreRecord):
    store: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _needs_no_stock_beside_a_store(cls, given: Any) -> Any:
        has_store = isinstance(given, dict) and "store" in given
        return {"weight": 0, "initial_keys": 0} | given if has_store else given


class _LimitRecord(BaseModel):
    start: _Time
    end: _Time
    satellite: str | None = None
    station: str | None = None
    max_transfers: int | None = None
    max_s: float | None = None


class _InstanceRecord(BaseModel):
    start: _Time
    end: _Time
    slot_s: int
    switch_s: int
    reserve_keys: float
    checkpoints: list[_Time] = Field(fail_fast=True)
    stations: list[_StationRecord] = Field(max_length=MAX_STATIONS)
    windows: list[_WindowRecord] = Field(fail_fast=True)
    notes: list[str] = []
    min_transfer_s: float = 0
    satellites: list[_SatelliteRecord] = Field([], max_length=MAX_SATELLITES)
    station_switch_s: float = 0
    objective: Literal["index", "draw", "served"] = "index"
    stores: list[_StoreRecord] = Field([], max_length=MAX_STATIONS)
    draw_start: _Time | None = None
    key_life_s: float | None = None
    limits: list[_LimitRecord] = Field([], max_length=MAX_LIMITS, fail_fast=True)


def read_instance(path: str | PathLike[str]) -> Instance:
    return instance_from_json(read_json(Path(path)), Path(path))


def instance_from_json(document: Any, path: Path) -> Instance:
    check_format(document, FORMAT, VERSION, path)
    record = validate(_InstanceRecord, document, path)
    with in_file(path):
        return Instance(
            start_s=record.start,
            end_s=record.end,
            slot_s=record.slot_s,
            switch_s=record.switch_s,
            reserve_keys=record.reserve_keys,
            checkpoints_s=tuple(record.checkpoints),
            stations=tuple(Station(**station.values()) for station in record.stations),
            windows=tuple(_window(k, window) for k, window in enumerate(record.windows)),
            name=path.name.removesuffix(".gz").removesuffix(".json"),
            notes=tuple(record.notes),
            min_transfer_s=record.min_transfer_s,
            satellites=tuple(satellite.name for satellite in record.satellites),
            station_switch_s=record.station_switch_s,
            objective=record.objective,
            stores=tuple(Store(**store.values()) for store in record.stores),
            draw_start_s=record.draw_start,
            key_life_s=record.key_life_s,
            limits=tuple(Limit(*dict(limit).values()) for limit in record.limits),
        )


def _window(k: int, record: _WindowRecord) -> Window:
    table: Any = record.transfer_keys if "transfer_keys" in record.model_fields_set else None
    try:
        return Window(record.station, record.start, np.array(record.keys), table, record.satellite)
    except InputError as error:
        raise InputError(error.cause, place=f"windows[{k}].{error.place}") from None


def _window_to_json(window: Window) -> dict[str, Any]:
    record = {"station": window.station, "start": format_time(window.start_s), "keys": window.keys.tolist()}
    if window.transfer_keys is not None:
        rows = window.transfer_keys.tolist()
        record["transfer_keys"] = [row[: len(rows) - a] for a, row in enumerate(rows)]
    return record if window.satellite is None else record | {"satellite": window.satellite}


def _given(**fields: object) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None and value != []}


def _store_to_json(store: Store) -> dict[str, Any]:
    if isinstance(store, Station) and store.store is not None:
        return {"name": store.name, "store": store.store}
    lots = [{"made": format_time(made_s), "keys": keys} for made_s, keys in store.initial_lots]
    return _given(**vars(store) | {"initial_lots": lots})


def _limit_to_json(limit: Limit) -> dict[str, Any]:
    values = {name: value for name, value in vars(limit).items() if name not in ("start_s", "end_s")}
    return _given(start=format_time(limit.start_s), end=format_time(limit.end_s), **values)


def instance_to_json(instance: Instance) -> dict[str, Any]:
    """In the lowest version that holds it all, so that as many releases as possible read it."""
    second = _given(
        min_transfer_s=instance.min_transfer_s or None,
        satellites=[{"name": name} for name in instance.satellites],
        station_switch_s=instance.station_switch_s or None,
    )
    third = _given(
        objective=instance.objective if instance.objective in ("draw", "served") else None,
        stores=list(map(_store_to_json, instance.stores)),
        draw_start=None if instance.draw_start_s is None else format_time(instance.draw_start_s),
        key_life_s=instance.key_life_s,
        limits=list(map(_limit_to_json, instance.limits)),
    )
    return {
        "format": FORMAT,
        "version": 3 if third else 2 if second or "transfer_keys" in instance.rules else 1,
        "start": format_time(instance.start_s),
        "end": format_time(instance.end_s),
        "slot_s": instance.slot_s,
        "switch_s": instance.switch_s,
        "reserve_keys": instance.reserve_keys,
        "checkpoints": [format_time(time_s) for time_s in instance.checkpoints_s],
        "stations": list(map(_store_to_json, instance.stations)),
        "notes": list(instance.notes),
        **second,
        **third,
        "windows": [_window_to_json(window) for window in instance.windows],
    }


def instance_bytes(instance: Instance, packed: bool) -> bytes:
    """Numbers are written in full, so the file gives back exactly this instance."""
    if "plugin_objective" in instance.rules:
        raise InputError(
            "a file cannot hold a plug-in objective; write the instance without it", instance.name
        )
    content = json.dumps(instance_to_json(instance), separators=(",", ":")).encode()
    return gzip.compress(content, 6, mtime=0) if packed else content


def write_instance(instance: Instance, path: str | PathLike[str]) -> None:
    write_file(path, instance_bytes(instance, Path(path).suffix == ".gz"))
