"""Changes to a scenario's values, addressed by keys such as `stations.London.weight`."""

import re
from collections.abc import Mapping
from typing import Any

from ...common.errors import InputError, unknown_name
from ...common.settings import Settings

_EITHER = {"ltan": "raan_deg", "weight": "demand_keys_per_day"}
_REPLACES = _EITHER | {second: first for first, second in _EITHER.items()}
_LISTS = ("stations", "stores", "satellites", "limits")


def explicit_values(settings: Settings | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(settings, Settings):
        return {key: getattr(settings, key) for key in settings.model_fields_set}
    return dict(settings)


def changed_document(document: dict[str, Any], values: Mapping[str, object]) -> dict[str, Any]:
    # Satellites come last, so that an `[orbit]` that becomes their entry has its own changes.
    for key in sorted(values, key=lambda key: key.startswith("satellites")):
        if key == "satellites" and not any(other.startswith("orbit") for other in values):
            document.pop("orbit", None)
        if key.startswith(("satellites.", "satellites[")) and document.get("satellites") is None:
            orbit = document.pop("orbit", {})
            document["satellites"] = [explicit_values(orbit) if isinstance(orbit, Settings) else orbit]
        if (entries := re.match(r"(stores|limits)[.\[]", key)) and not document.get(entries[1]):
            raise InputError(f"the scenario has no [[{entries[1]}]] to change", place=key)
        path = re.sub(rf"^({'|'.join(_LISTS)})\[", r"\1.[", key).split(".")
        document = _changed(document, path, values[key], key)
    return document


def _changed(parent: Any, path: list[str], value: object, key: str) -> Any:
    """A copy of `parent` as plain tables, with `value` at `path`."""
    if not path:
        return value
    if isinstance(parent, tuple | list) and key.startswith(_LISTS):
        chosen = _chosen_entries(list(parent), ".".join(path[:-1]), key)
        return [_changed(old, path[-1:], value, key) if k in chosen else old for k, old in enumerate(parent)]
    if not isinstance(parent, Settings | Mapping):
        raise InputError(f"there is no {path[0]!r} inside a plain value", place=key)
    table = explicit_values(parent)
    table.pop(_REPLACES.get(path[0], ""), None)
    return table | {path[0]: _changed(table.get(path[0], {}), path[1:], value, key)}


def _chosen_entries(entries: list[Any], name: str, key: str) -> list[int]:
    kind = next(name for name in _LISTS if key.startswith(name)).removesuffix("s")
    names = [explicit_values(e).get("name") if isinstance(e, Settings | Mapping) else None for e in entries]
    if kind == "station" and not name:
        raise InputError("should name a station and one of its keys, as in stations.London.weight", place=key)
    chosen = [k for k, own in enumerate(names) if name in ("", own, f"[{k}]")]
    if not chosen:
        known = (str(own or f"[{k}]") for k, own in enumerate(names))
        raise InputError(unknown_name(kind, name, known), place=key)
    return chosen
