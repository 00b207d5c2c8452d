"""Schedule satellite quantum key distribution, with a proven gap.

The public API is the names in `public.py`, used as `satqkd.NAME`. Each loads on first use, so that
neither the command line nor a solve waits for libraries that it does not need.
"""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from .common.version import VERSION as __version__  # noqa: F401


@cache
def _origins() -> dict[str, tuple[str, str]]:
    """Each public name's module, and its name there. `public.py` is read, as running it would load all."""
    statements = ast.parse(Path(__file__).with_name("public.py").read_bytes()).body
    return {
        alias.asname or alias.name: (f".{statement.module}", alias.name)
        for statement in statements
        if isinstance(statement, ast.ImportFrom)
        for alias in statement.names
    }


if TYPE_CHECKING:
    from .public import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name == "__all__":
            return list(_origins())
        if name not in _origins():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module, original = _origins()[name]
        return getattr(import_module(module, __name__), original)

    def __dir__() -> list[str]:
        return [*_origins(), "__version__"]
