"""How the package tells a user that their input is at fault."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from itertools import islice
from os import PathLike

MAX_FAULTS = 20


class InputError(ValueError):
    """Input that cannot be used. The message reads `file: place: cause`."""

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        super().__init__(cause, file, place)
        self.cause, self.file, self.place = cause, file, place

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)

    def in_file(self, file: str | PathLike[str] | None) -> "InputError":
        """The same error, naming `file` unless it names one already."""
        return InputError(self.cause, self.file or file, self.place)

    @property
    def faults(self) -> tuple["InputError", ...]:
        return (self,)


class _MultipleErrors(InputError):
    """Reads as a line for each fault. `cause`, `file` and `place` are those of the first."""

    def __init__(self, *faults: InputError) -> None:
        super().__init__(faults[0].cause, faults[0].file, faults[0].place)
        self.args = faults

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))

    def in_file(self, file: str | PathLike[str] | None) -> InputError:
        return _MultipleErrors(*(fault.in_file(file) for fault in self.faults))

    @property
    def faults(self) -> tuple[InputError, ...]:
        return self.args


def joined(errors: Iterable[InputError]) -> InputError:
    """One error for one or more, so that a user can mend them all in one go."""
    faults = list(islice((fault for error in errors for fault in error.faults), MAX_FAULTS + 1))
    if len(faults) > MAX_FAULTS:
        faults[-1] = InputError(f"there are more faults than these {MAX_FAULTS}", faults[0].file)
    return _MultipleErrors(*faults) if len(faults) > 1 else faults[0]


def refuse_all(errors: Iterable[InputError]) -> None:
    """Raise these errors as one, if there are any."""
    if found := list(islice(errors, MAX_FAULTS + 1)):
        raise joined(found)


@contextmanager
def in_file(file: str | PathLike[str] | None) -> Iterator[None]:
    """An `InputError` from the block names `file`, unless it names one already."""
    try:
        yield
    except InputError as error:
        raise error.in_file(file) from None


@contextmanager
def at_place(place: str | None, file: str | PathLike[str] | None = None) -> Iterator[None]:
    """An `InputError` from the block keeps its cause, and gets this place and file."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, file, place) from None


class JobError(RuntimeError):
    """A job whose value was needed has failed. The message is one line, and a note has the details."""


class InputWarning(UserWarning):
    """Input that was used, but with a repair or a doubt that its owner should know of."""


def warn(file: str | PathLike[str], remark: str) -> None:
    warnings.warn(f"{file}: {remark}", InputWarning, stacklevel=2)


def key_path(keys: Iterable[str | int]) -> str:
    """A place in a JSON or TOML document, such as `stations[2].name`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(".")


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    """A sentence that refuses `name` and offers the nearest known one, or else all of them."""
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(name.casefold(), by_folded, n=1)
    if nearest:
        return f"unknown {kind} {name!r}; did you mean {by_folded[nearest[0]]!r}?"
    return f"unknown {kind} {name!r}; known: {', '.join(by_folded.values()) or 'none'}"
