"""The code that a plug-in can run: its own modules, and all that they import. They go with each job."""

import ast
import hashlib
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from importlib.metadata import Distribution, distribution, packages_distributions
from importlib.util import find_spec, resolve_name
from pathlib import Path

from ...common.errors import InputError
from ...common.machine import library_versions
from ...common.output import write_file

PACKAGE = __name__.partition(".")[0]
_LEFT_OUT = {PACKAGE, "__main__", "pydantic", *library_versions(), *sys.stdlib_module_names}

Code = Mapping[str, tuple[str | None, bytes]]
"""For each module, its file below a folder of the path, and its content. A library has no file."""

_provided: set[str] = set()


def imported_code(names: Iterable[str]) -> Code:
    """These modules and all that they import, even inside a function.

    Nothing is imported to find that out. An installed library is known by the installer's record of its
    files, and is not searched further. Python, satqkd and the libraries that it runs on are left out.
    """
    found: dict[str, tuple[str | None, bytes]] = {}
    waiting = list(names)
    while waiting:
        name = waiting.pop()
        top = name.partition(".")[0]
        if name in found or top in _LEFT_OUT:
            continue
        if _is_library(top):
            found[top] = None, _installed_files(top)
        elif (spec := _find(name)) is not None:
            file, source = "__init__.py", b""  # A package may have none.
            if spec.origin and (read := getattr(spec.loader, "get_data", None)):
                with suppress(OSError):
                    file, source = Path(spec.origin).name, read(spec.origin)
            found[name] = "/".join([*filter(None, (spec.parent or "").split(".")), file]), source
            waiting += [name.rpartition(".")[0] or name, *_imports(source, spec.parent or "")]
    return dict(sorted(found.items()))


def provide(code: Code, folder: Path) -> None:
    """Make sure that this process imports exactly this code, from `folder` if it has other code or none."""
    if _provided.issuperset(code):
        return
    if imported_code(code) != code:
        folder.mkdir(0o700, exist_ok=True)
        for file, content in code.values():
            if file is not None:
                write_file(folder / file, content)
        sys.path.insert(0, str(folder))
        invalidate_caches()
        if wrong := dict(code.items() - imported_code(code).items()):
            cause = f"a worker lacks {min(wrong)}, which a plug-in imports, or has another version of it"
            raise InputError(f"{cause}; install the same one everywhere")
    _provided.update(code)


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
def _installed_files(top: str) -> bytes:
    """The version of each distribution behind a package, and the hashes of its Python files."""
    owners = _distributions(top)
    files = [(own.version, re.findall(r"(?m)^\w.*\.py,.*", own.read_text("RECORD") or "")) for own in owners]
    return hashlib.sha256(repr(files).encode()).digest()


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
