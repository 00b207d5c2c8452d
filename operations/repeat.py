"""Repeating a stored run, and naming what has changed since."""

from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError
from ..formulation.digest import Digest
from ..formulation.files.result_file import read_claims
from ..formulation.instance import Instance
from ..formulation.result import Result
from ..formulation.schedule import without_keys
from ..solvers.core.solve import solve
from .warm_start import usable_part


class Repetition(NamedTuple):
    result: Result
    differences: list[str]
    """Between the two runs' outcomes."""
    changes: list[str]
    """To what they started from."""


def repeat(instance: Instance, folder: Path, solver: str | None = None) -> Repetition:
    """A plug-in's file must be given again: a result from elsewhere never decides what code runs."""
    old, path = read_claims(folder), folder / "result.json"
    if old.limits.get("time_limit_s") is not None or old.status == "interrupted":
        cause = "the clock steered this run, so it cannot be repeated; solve with --work-limit alone"
        raise InputError(cause, path, "limits")
    # A parameter may name a file too, as the window solver of `rolling` does.
    named = [own for own in (old.solver, *old.params.values()) if str(own).endswith(".py")]
    needed: list[tuple[str, object]] = [("solver", own) for own in named if own != solver]
    given = {"solver": solver, "objective": "plugin_objective" in instance.rules}
    needed += [
        (kind, file) for kind in given if not given[kind] and (file := old.plugins.get(kind, {}).get("file"))
    ]
    for kind, name in needed:
        raise InputError(f"the run used a plug-in; give it again, as in --{kind} {name}", path)
    new = solve(
        instance,
        old.solver if named else solver or old.solver,
        params=old.params,
        gap=old.limits.get("gap") or 0.0,
        work_limit=old.limits.get("work_limit"),
        seed=old.seed,
        threads=old.threads,
        warm_start=None if old.warm_start is None else usable_part(instance, old.warm_start),
        certify=old.certify,
    )
    differences = ["the schedule differs"] * (without_keys(old.schedule) != without_keys(new.schedule))
    for name in ("objective", "bound", "work")[: 2 + (old.work is not None)]:
        if (before := getattr(old, name)) != (now := getattr(new, name)):
            differences.append(f"the {name} is {now}, and was {before}")
    return Repetition(new, differences, _changes(old, new))


def _changes(old: Result, new: Result) -> list[str]:
    if old.instance_digest is None or new.instance_digest is None:
        return ["the run is from an earlier release, which recorded neither its instance nor its warm start"]
    same = Digest.parse(old.instance_digest).matches(Digest.parse(new.instance_digest))
    changes = ["the instance has changed"] * (not same)
    for kind in sorted({*old.plugins, *new.plugins}):
        if old.plugins.get(kind, {}).get("digest") != new.plugins.get(kind, {}).get("digest"):
            changes.append(f"the code of the plug-in {kind} has changed")
    return changes + [
        f"{name} is {new.platform.get(name, 'absent')}, and was {before}"
        for name, before in old.platform.items()
        if new.platform.get(name) != before
    ]
