"""A table of stock, read as `plan` reads it."""

from dataclasses import replace

from satqkd.operations.planning.stock import load_stock
from support.tiny import make_instance


def read_stock(path, names):
    instance = make_instance([[1]] * len(names))
    stations = tuple(replace(own, name=name) for own, name in zip(instance.stations, names, strict=True))
    stock = load_stock(replace(instance, stations=stations, windows=()), path)
    return {store.name: store.initial_keys for store in stock.stores}
