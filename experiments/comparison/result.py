"""What `compare` returns."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ...common.output import Writable
from ...formulation.files.result_file import TABLES, result_to_json
from ..jobs import fingerprint
from .ranking import rank
from .standings import GUROBI_NOTE, ComparedRun, Standings, fallbacks

_LEADING = ("instance", "entrant", "solver", "seed", "status", "objective", "bound", "gap", "root_bound_gap")


@dataclass(frozen=True, eq=False)
class Comparison(Standings, Writable):
    """What `compare` returns. After Ctrl-C it holds the runs that had finished."""

    _written_by = "experiments.comparison.files"

    inputs: Sequence[Path] = ()

    def __repr__(self) -> str:
        counts = f"{len(self.runs)} runs of {', '.join(self.entrants)} on {len(self.instances)} instances"
        failed = sum(run.result is None for run in self.runs)
        counts += f", {failed} failed" * bool(failed)
        return f"Comparison({counts}{', interrupted' * self.interrupted})"

    def rows(self) -> list[dict[str, object]]:
        """A row for each run, as in runs.csv."""
        return [_run_row(self, run) for run in self.runs]

    def ranking(self) -> list[dict[str, object]]:
        """A row for each solver across the instances, best first, as in ranking.csv."""
        rows = []
        for standing in rank(self):
            runs = [run for run in self.runs if run.entrant == standing.entrant]
            note = GUROBI_NOTE if any(run.used_gurobi for run in runs) else None
            rows.append(standing._asdict() | {"note": note, "fallbacks": fallbacks(runs)})
        return rows

    def write(
        self, folder: str | PathLike[str], *, columns: Sequence[str] | None = None, report: bool = True
    ) -> None:
        """The files of `satqkd compare`. `columns` of summary.csv go into its Markdown and LaTeX tables."""
        self._call("write", folder, report, columns)


def run_folder(run: ComparedRun) -> str:
    return f"runs/{_file_name(run.instance)}/{_file_name(run.entrant)}/seed-{run.seed}"


def _file_name(name: str) -> str:
    """A name that had to change gets a digest, so that two never share a folder."""
    safe = re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-")
    return name if safe == name else f"{safe}-{fingerprint(name)[:6]}"


def _run_row(comparison: Comparison, run: ComparedRun) -> dict[str, object]:
    record: dict[str, object] = dict.fromkeys(_LEADING)
    record |= {"instance": run.instance, "entrant": run.entrant, "solver": run.solver, "seed": run.seed}
    if run.measurement is None:
        return record | {"status": "failed", "reason": run.reason}
    result = run.measurement.result
    fields, nested = result_to_json(result), (Mapping, list, tuple)
    scalars = {
        k: v for k, v in fields.items() if k not in (*TABLES, "warm_start") and not isinstance(v, nested)
    }
    return {
        **record,
        **scalars,
        **comparison.measures(run),
        "library_name": known.name if (known := comparison.best_known.get(run.instance)) else None,
        "reason": None,
        "note": GUROBI_NOTE if run.used_gurobi else None,
        **{f"stop_{key}" if key == "gap" else key: value for key, value in result.limits.items()},
        "params": json.dumps(dict(result.params)),
        "machine": run.measurement.machine,
        "versions": ", ".join(f"{name} {number}" for name, number in run.measurement.versions.items()),
        "folder": run_folder(run),
        **{f"stats.{k}": json.dumps(v) if isinstance(v, nested) else v for k, v in result.stats.items()},
    }
