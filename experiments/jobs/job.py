"""A job, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast

from ...common.errors import InputError, JobError

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Job(Generic[T]):
    """A call to make in another process. Pass data and not paths: a worker may not see this disk.

    The value is kept, so it should consist of dataclasses, arrays and Python's own types.
    """

    function: Callable[..., T]
    args: tuple[Any, ...] = ()
    label: str = ""
    """Names the job in progress lines and errors. It is no part of the job's key."""
    timeout_s: float | None = None
    """A job still running after this long is killed."""


@dataclass(frozen=True, eq=False)
class Outcome(Generic[T]):
    """A job's value, or the reason why it has none."""

    value: T | None = None
    reason: str | None = None
    error_type: str | None = None
    """The name of the exception, if the job raised one."""
    details: str = ""
    """The traceback, or the last output of a process that died."""
    warnings: tuple[str, ...] = ()
    reused: bool = False
    died: bool = False
    """Its process crashed, or was killed from outside."""
    complaint: str = ""
    """The failure in one line, with the job's label and what to do next."""

    @property
    def failed(self) -> bool:
        return self.reason is not None

    def unwrap(self) -> T:
        """The value. A failure is raised: as `InputError` if the job raised that, else as `JobError`."""
        if self.reason is None:
            return cast(T, self.value)
        if self.error_type == InputError.__name__:
            raise InputError(self.reason)
        error = JobError(self.complaint)
        error.add_note(self.details)
        raise error
