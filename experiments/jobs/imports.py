"""The code that a plug-in can run: its own modules, and all that they import."""

import ast
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import Distribution, distribution, packages_distributions
from importlib.util import find_spec, resolve_name
from pathlib import Path

PACKAGE = __name__.partition(".")[0]
_LEFT_OUT = {PACKAGE, "__main__", *sys.stdlib_module_names}


def imported_code(names: Iterable[str]) -> dict[str, object]:
    """The content of these modules and of all that they import, even inside a function, by name.

    Nothing is imported to find that out. An installed library is known by the installer's record of its
    files, and is not searched further. Python's and satqkd's code is left out: a job's key has it already.
    """
    found: dict[str, object] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in found or top in _LEFT_OUT:
            continue
        if _is_library(top):
            found[top] = _installed_files(top)
        elif (spec := _find(name)) is not None:
            file = Path(spec.origin or "")  # A package without __init__.py has none.
            found[name] = source = file.read_bytes() if file.is_file() else b""
            waiting += [name.rpartition(".")[0] or name, *_imports(source, spec.parent or "")]
    return dict(sorted(found.items()))


def _find(name: str) -> ModuleSpec | None:
    parent, _, last = name.rpartition(".")
    if not parent:
        with suppress(ImportError, ValueError):
            return find_spec(name)
        return None
    above = _find(parent)  # `find_spec` would import it.
    spec = PathFinder.find_spec(last, list(above.submodule_search_locations or ())) if above else None
    if spec is not None:
        spec.name = name
    return spec


def _is_library(top: str) -> bool:
    """Whether this is an installed package, and no plug-in."""
    spec = _find(top)
    folders = spec.submodule_search_locations or () if spec else ()
    installed = any(Path(folder).parent.name in ("site-packages", "dist-packages") for folder in folders)
    return installed and not _may_be_plug_in(top)


@cache
def _may_be_plug_in(top: str) -> bool:
    """Whether it requires satqkd or has its entry point, or was copied in with no record at all."""
    owners = _distributions(top)
    texts = [text for own in owners for text in (*(own.requires or ()), *own.entry_points.groups)]
    return not owners or any(text.startswith(PACKAGE) for text in texts)


@cache
def _installed_files(top: str) -> list[object]:
    """The version of each distribution behind a package, and the hashes of its Python files."""
    owners = _distributions(top)
    return [(own.version, re.findall(r"(?m)^\w.*\.py,.*", own.read_text("RECORD") or "")) for own in owners]


def _distributions(top: str) -> list[Distribution]:
    return [distribution(name) for name in sorted(set(_owners().get(top, ())))]


_owners = cache(packages_distributions)


@lru_cache(maxsize=256)
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # A compiled extension.
        return ()
    return tuple(name for node in ast.walk(tree) for name in _named_by(node, package))


def _named_by(node: ast.AST, package: str) -> Iterator[str]:
    """In `from a import b`, b may be a module or not. Names that are none are dropped later."""
    with suppress(ImportError):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                base = resolve_name("." * level + (module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in names))
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(_, "import_module"),
                [ast.Constant(str(name)), *_],
            ):
                yield resolve_name(name, package)
