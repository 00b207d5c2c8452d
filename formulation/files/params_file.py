"""A solver and its parameters as TOML: what `tune` writes, and `solve` and `compare` read."""

import json
from pathlib import Path

from ...common.settings import Settings, validate
from ...common.text import read_toml
from ..result import Scalar


class ParamsFile(Settings):
    solver: str | None = None
    params: dict[str, Scalar] = {}


def read_params(path: Path) -> ParamsFile:
    """Parameters may stand under `[params]`, or at the top level of a file written by hand."""
    document = read_toml(path)
    if "params" not in document:
        document = {"solver": document.pop("solver", None), "params": document}
    return validate(ParamsFile, document, path)


def params_text(content: ParamsFile, comment: str = "") -> str:
    lines = [f"# {line}" for line in comment.splitlines()]
    if content.solver is not None:
        lines.append(f"solver = {json.dumps(content.solver)}")
    lines += ["", "[params]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in content.params.items() if value is not None]
    return "\n".join(lines) + "\n"
