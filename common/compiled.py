"""Compiling the hot loops with numba."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_LOOSE = {"reassoc", "contract", "nsz", "arcp"}
_HELPER = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _source(name: str) -> tuple[str, frozenset[str]]:
    """A loaded module's text, and the modules of its own package that it imports as it loads."""
    module = sys.modules[name]
    file = getattr(module, "__file__", None)  # A notebook has none.
    text = Path(file).read_text(encoding="utf-8") if file else ""
    imported = set()
    for origin, members in _RELATIVE_IMPORT.findall(text):
        parent = resolve_name(origin, module.__package__)
        imported |= {parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))}
    return text, frozenset(imported & sys.modules.keys())


@cache
def _digest(name: str) -> str:
    """Of a module, and of all that it imports, however indirectly."""
    reached, waiting = set(), {name}
    while waiting:
        reached |= waiting
        waiting = {other for module in waiting for other in _source(module)[1]} - reached
    return hashlib.sha256("".join(_source(module)[0] for module in sorted(reached)).encode()).hexdigest()[:12]


def _jit(function: Function, **options: Any) -> Function:
    # numba checks only a kernel's own file, but compiles in helpers and constants from other files. It
    # names its cache files by the function, so a name that holds the digest never finds older code.
    function.__qualname__ += f"_{_digest(function.__module__)}"
    try:
        # A helper is compiled into its callers, and is cached with them.
        on_disk = "no_cpython_wrapper" not in options
        return cast(Function, numba.njit(cache=on_disk, nogil=True, error_model="numpy", **options)(function))
    except RuntimeError:  # No cache folder is writable: compile in each process instead.
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))


def compiled(function: Function) -> Function:
    """Cached on disk, and free to run beside other threads."""
    return _jit(function)


def inlined(function: Function) -> Function:
    """`compiled`, for a small helper that allocates nothing. Only compiled code may call it."""
    return _jit(function, **_HELPER)


def compiled_loosely(function: Function) -> Function:
    """`compiled`, with sums reordered for speed. For heuristics only, never for a bound."""
    return _jit(function, fastmath=_LOOSE)


def hot_call(function: Function) -> Function:
    """`hot`, for the loop itself, which Python calls."""
    return _jit(function, fastmath=_LOOSE, _nrt=False)


def hot(function: Function) -> Function:
    """`compiled_loosely`, for a heuristic's inner loop that allocates nothing.

    Without reference counts, passing a tuple of arrays is free. Only compiled code may call it, as the
    wrapper for Python would take longer to compile than the function.
    """
    return _jit(function, fastmath=_LOOSE, **_HELPER)


@cache
def interpreted(kernel: Any) -> Any:
    """The kernel and those that it calls, as plain Python: a hundred times slower, but ready at once."""
    function = getattr(kernel, "py_func", kernel)
    scope = function.__globals__
    called = {
        name: interpreted(scope[name])
        for name in function.__code__.co_names
        if hasattr(scope.get(name), "py_func")
    }
    return FunctionType(function.__code__, scope | called)


def is_cached(kernel: Any) -> bool:
    """Whether what one process compiles of `kernel` reaches the others."""
    return getattr(kernel, "stats", None) is not None and kernel.stats.cache_path is not None


@contextmanager
def on_first_compile(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` once if anything in the block has to be compiled, as the cache lacks it."""

    class Listener(event.Listener):
        pending = [action]

        def on_start(self, event: object) -> None:
            if self.pending:
                self.pending.pop()()

        def on_end(self, event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
