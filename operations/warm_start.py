"""What still holds of a schedule that was made before an outage, a new forecast or another change."""

import warnings
from collections.abc import Sequence

from ..common.errors import InputWarning
from ..common.times import format_time
from ..formulation.continuation import Past
from ..formulation.instance import Instance
from ..formulation.schedule import Schedule, Transfer
from ..formulation.supply.grid import Grid

_MOST_LISTED = 10


def usable_part(instance: Instance, schedule: Sequence[Transfer]) -> Schedule:
    """A valid schedule inside `schedule`, with this instance's keys. One warning lists what was lost."""
    several, slot_s = len(instance.satellites) > 1, instance.slot_s
    schedule = sorted(schedule, key=lambda transfer: transfer.start_s)
    past = Past(instance)
    fitting: dict[int, Transfer] = {}
    losses: dict[int, str] = {}
    for k, t in enumerate(schedule):
        satellite = t.satellite if several else None
        start_s = -(-max(t.start_s, instance.start_s) // slot_s) * slot_s
        end_s = min(t.end_s, instance.end_s) // slot_s * slot_s
        if t.station not in instance.station_names or (several and satellite not in instance.satellites):
            losses[k] = "is dropped, as the input has no such station or satellite"
        elif end_s <= start_s:
            losses[k] = "is dropped, as it has no whole slot within the horizon"
        elif start_s < past.free_s(t.station, satellite):
            losses[k] = "is dropped, as it starts too soon after another"
        else:
            fitting[k] = Transfer(t.station, start_s, end_s, None, satellite)
            past.add(fitting[k])

    grid = Grid.of(instance)
    kept = grid.schedule(grid.assignment(tuple(fitting.values())))
    by_link: dict[tuple[str, str | None], list[Transfer]] = {}
    for transfer in kept:
        by_link.setdefault((transfer.station, transfer.satellite), []).append(transfer)
    cut = 0
    for k, t in fitting.items():
        parts = by_link.get((t.station, t.satellite), [])
        kept_s = sum(max(0, min(p.end_s, t.end_s) - max(p.start_s, t.start_s)) for p in parts)
        if not kept_s:
            losses[k] = "is dropped, as it no longer yields a key"
        elif kept_s < schedule[k].end_s - schedule[k].start_s:
            losses[k] = f"is cut to the {kept_s} s that still count"
            cut += 1
    if losses:
        _warn(schedule, dict(sorted(losses.items())), cut)
    return kept


def _warn(schedule: Sequence[Transfer], losses: dict[int, str], cut: int) -> None:
    whole, dropped = len(schedule) - len(losses), len(losses) - cut
    lines = [f"of the warm start's {len(schedule)} transfers, {whole} kept, {cut} cut and {dropped} dropped"]
    for k, loss in list(losses.items())[:_MOST_LISTED]:
        lines.append(f"  {schedule[k].station} at {format_time(schedule[k].start_s)} {loss}")
    if len(losses) > _MOST_LISTED:
        lines.append(f"  and {len(losses) - _MOST_LISTED} more")
    warnings.warn("\n".join(lines), InputWarning, stacklevel=4)
