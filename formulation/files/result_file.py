"""A run's folder: `result.json`, `schedule.csv` and `certificate.npz`."""

import hashlib
import io
import json
import warnings
from contextlib import suppress
from dataclasses import astuple, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, JsonValue

from ...common.errors import InputError, InputWarning
from ...common.output import Content, as_bytes
from ...common.settings import check_format, validate
from ...common.text import read_json
from ...common.version import VERSION as PACKAGE_VERSION
from .. import checker
from ..checker import CERTIFICATE, Unusable, read_certificate, reading
from ..instance import Instance
from ..result import Argument, Result, Scalar, Status, TracePoint
from ..schedule import Schedule, Transfer
from .folder import Output
from .instance_file import instance_to_json
from .own_files import starts_with
from .schedule_file import read_schedule, schedule_text

FORMAT = "satqkd-result"
VERSION = 1
TABLES = ("prices", "key_values", "limit_values")


class _ResultRecord(BaseModel):
    instance_name: str
    solver: str
    params: dict[str, Scalar]
    seed: int
    threads: int
    limits: dict[str, float | None]
    status: Status
    objective: float
    base: float
    bound: float | None
    root_bound: float | None
    root_objective: float | None
    seconds: float
    fallback: bool
    station_keys: dict[str, float]
    stats: dict[str, JsonValue]
    traffic_index: tuple[float, ...]
    binding_stations: tuple[str, ...]
    trace: tuple[TracePoint, ...]
    prices: list[list[float]] | None
    objective_name: str = "index"
    key_values: list[list[float]] | None = None
    limit_values: list[list[float]] | None = None
    bound_argument: Argument | None = None
    certified_bound: float | None = None
    certify: bool = False
    work: float | None = None
    instance_digest: str | None = None
    plugins: dict[str, dict[str, str | None]] = {}
    platform: dict[str, str] = {}
    warm_start: list[tuple[str, int, int, float | None, str | None]] | None = None


def result_to_json(result: Result) -> dict[str, Any]:
    """The content of `result.json`: all but the schedule."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "satqkd_version": PACKAGE_VERSION,
        "gap": result.gap,
        "certified_gap": result.certified_gap,
        "root_gap": result.root_gap,
        "binding_station": result.binding_station,
        **{name: getattr(result, name) for name in _ResultRecord.model_fields},
        **{name: table.tolist() for name in TABLES if (table := getattr(result, name)) is not None},
        "warm_start": None if result.warm_start is None else list(map(astuple, result.warm_start)),
    }


def result_from_json(document: Any, schedule: Schedule, path: Path) -> Result:
    check_format(document, FORMAT, VERSION, path)
    fields = dict(validate(_ResultRecord, document, path))
    fields |= {name: np.array(fields[name]) for name in TABLES if fields[name] is not None}
    if fields["key_values"] is None and fields["prices"] is not None:  # Up to 0.2.0, none were stored.
        fields["key_values"] = np.cumsum(fields["prices"][::-1], axis=0)[::-1]
    if fields["warm_start"] is not None:
        fields["warm_start"] = tuple(Transfer(*row) for row in fields["warm_start"])
    return Result(**fields, schedule=schedule)


def _result_text(result: Result, extra: dict[str, Any] | None = None) -> str:
    document = result_to_json(result) | (extra or {})
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def result_files(result: Result, extra: dict[str, Any] | None = None) -> dict[str, Content]:
    files: dict[str, Content] = {
        "result.json": _result_text(result, extra),
        "schedule.csv": schedule_text(result.schedule),
    }
    if result.certificate is not None:
        arrays: dict[str, Any] = dict(result.certificate)
        np.savez(archive := io.BytesIO(), **arrays)
        files[CERTIFICATE] = archive.getvalue()
    return files


def result_digest(result: Result) -> str:
    """A report carries this, to show which result it describes."""
    return hashlib.sha256(_result_text(result).encode()).hexdigest()[:16]


def write_alone(result: Result, folder: str | PathLike[str], report: bool) -> None:
    """Nothing can be drawn without the instance, but the report and accounts of this result stay."""
    mark = rf'(?s).*<meta name="result" content="{result_digest(result)}">'
    kept = ["report.html"] * (report and starts_with(Path(folder, "report.html"), mark))
    files, old = result_files(result), Path(folder, "result.json")
    with suppress(OSError):
        kept += ["accounts.csv"] * (old.is_file() and old.read_bytes() == as_bytes(files["result.json"]))
    Output(folder, "solve").write(files, keep=kept)


def write_result(result: Result, folder: str | PathLike[str]) -> None:
    """Write result.json, schedule.csv and any certificate. All are replaced, or none is."""
    write_alone(result, folder, report=True)


def read_result(folder: str | PathLike[str]) -> Result:
    """Read the result, schedule and certificate that a solve wrote to `folder`."""
    result, path = read_claims(Path(folder)), Path(folder, CERTIFICATE)
    try:
        with reading(path):
            return (
                result
                if result.certified_bound is None
                else replace(result, certificate=read_certificate(path))
            )
    except Unusable as error:
        warnings.warn(f"the result is read without its certificate: {error}", InputWarning, stacklevel=2)
        return result


def read_claims(folder: Path) -> Result:
    """The same without the certificate."""
    path = folder / "result.json"
    return result_from_json(read_json(path), read_schedule(folder / "schedule.csv"), path)


def verify_folder(instance: Instance, folder: Path) -> tuple[str, list[str], Result]:
    """The checker's verdict, which ends with the proven bound; the faults that it finds; and the claims."""
    result, problem = read_claims(folder), checker.Problem(instance_to_json(instance))
    try:
        return *checker.verify(problem, result_to_json(result), result.rows(), folder), result
    except Unusable as error:
        raise InputError(str(error)) from None
