"""What every public function that does long work has in common: its warnings, its progress bar and Ctrl-C."""

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from .errors import InputWarning
from .progress import progress_bar

_P = ParamSpec("_P")
_R = TypeVar("_R")

_warned: ContextVar[list[str] | None] = ContextVar("warned", default=None)
_stops: ContextVar[list[bool] | None] = ContextVar("stops", default=None)


@contextmanager
def keeping_warnings(earlier: Sequence[str] = ()) -> Iterator[None]:
    """Within the block, `warned` has these and each `InputWarning` that is shown."""
    if (kept := _warned.get()) is not None:
        kept += earlier
        yield
        return
    kept, show = list(earlier), warnings.showwarning

    def keep_and_show(message: Warning | str, category: type[Warning], *more: Any) -> None:
        if issubclass(category, InputWarning) and _warned.get() is kept:
            kept.append(str(message))
        show(message, category, *more)

    token = _warned.set(kept)
    try:
        with warnings.catch_warnings():  # It also lets a warning of an earlier call be shown again.
            warnings.showwarning = keep_and_show  # type: ignore[assignment]
            yield
    finally:
        _warned.reset(token)


def warned() -> tuple[str, ...]:
    return tuple(dict.fromkeys(_warned.get() or ()))


def attach(result: _R, **attributes: object) -> _R:
    """Give a frozen result what only its reports need, without making that one of its fields."""
    for name, value in attributes.items():
        object.__setattr__(result, name, value)
    return result


def _in_a_notebook() -> bool:
    """That IPython or its kernel is imported does not show it, since many scripts import them too."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def entry_point(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """The result keeps the call's warnings, `progress` may be True or False, and `stoppable` is obeyed."""
    has_progress = "progress" in signature(function).parameters

    @wraps(function)
    def call(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        if stops := _stops.get():
            raise KeyboardInterrupt
        with ExitStack() as stack:
            asked = keywords.get("progress")
            is_outermost = _warned.get() is None
            if has_progress and (asked is True or (asked is None and is_outermost and _in_a_notebook())):
                limit_s = keywords.get("time_limit_s")
                keywords["progress"] = stack.enter_context(progress_bar(function.__name__, limit_s, asked))
            stack.enter_context(keeping_warnings())
            result = attach(function(*arguments, **keywords), warnings=warned())
        if stops is not None and (
            getattr(result, "interrupted", False) or getattr(result, "status", "") == "interrupted"
        ):
            stops.append(True)
        return result

    return call


@contextmanager
def stoppable() -> Iterator[None]:
    """A block that Ctrl-C, or a notebook's stop button, ends as a whole.

    The call that is interrupted returns its best so far, as always. The block is then left at the next call.
    """
    token = _stops.set([])
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        _stops.reset(token)
