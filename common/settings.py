"""Validated settings that users write, and messages that name the key at fault."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from .errors import MAX_FAULTS, InputError, joined, key_path, unknown_name

Model = TypeVar("Model", bound=BaseModel)
_Keys = tuple[str | int, ...]
_Fault = tuple[_Keys, str]


class Settings(BaseModel):
    """Frozen values. An unknown key is an error that suggests the nearest known one."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **values: Any) -> None:
        values = self._from_python(values)
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise SettingsError.of(error, _as_input_error(error, values, type(self).__name__)) from None

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]  # So files do not come this way.

    @classmethod
    def _from_python(cls, values: dict[str, Any]) -> dict[str, Any]:
        """For what a program may pass, but no file can hold."""
        return values

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_unknown_keys(cls, values: Any, handler: Callable[[Any], Self]) -> Self:
        if not isinstance(values, Mapping) or values.keys() <= cls.model_fields.keys():
            return handler(values)
        unknown = [key for key in values if key not in cls.model_fields][: MAX_FAULTS + 1]
        faults: list[_Fault] = [((), unknown_name("key", str(key), cls.model_fields)) for key in unknown]
        try:  # The known keys may have faults of their own.
            handler({key: value for key, value in values.items() if key in cls.model_fields})
        except ValidationError as error:
            faults += _faults(error, values)
        raise ValidationError.from_exception_data(
            cls.__name__,
            [
                {"type": "value_error", "loc": keys, "input": values, "ctx": {"error": _FinalMessage(cause)}}
                for keys, cause in faults
            ],
        )


class SettingsError(InputError, ValidationError):
    """Programs written for 0.1.0 and 0.2.0 catch pydantic's error, so this is both."""

    _reason: InputError

    def __init__(self, *_: object) -> None: ...

    @classmethod
    def of(cls, error: ValidationError, reason: InputError) -> "SettingsError":
        both = cls.from_exception_data(error.title, error.errors())  # type: ignore[arg-type]
        both._reason, both.cause, both.file, both.place = reason, reason.cause, reason.file, reason.place
        return both

    def __str__(self) -> str:
        return str(self._reason)

    def __reduce__(self) -> tuple[Any, ...]:
        errors: Any = self.errors()
        return SettingsError.of, (ValidationError.from_exception_data(self.title, errors), self._reason)

    @property
    def faults(self) -> tuple[InputError, ...]:
        return self._reason.faults


class _FinalMessage(ValueError):
    """A fault that is already in its final words, which an enclosing model passes on unchanged."""


def validate(model: type[Model], values: object, file: Path | str | None = None) -> Model:
    """Build `model`, or raise an `InputError` with all its faults."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise _as_input_error(error, values, file) from None


def _as_input_error(error: ValidationError, values: object, file: Path | str | None) -> InputError:
    return joined(InputError(cause, file, key_path(keys)) for keys, cause in _faults(error, values))


def _faults(error: ValidationError, values: object) -> Iterator[_Fault]:
    seen = set()
    for fault in error.errors(include_url=False):
        raised = fault.get("ctx", {}).get("error") if fault["type"] == "value_error" else None
        keys = _written_keys(fault["loc"], values)
        if fault["type"] == "missing" or isinstance(raised, _FinalMessage):
            yield fault["loc"], str(raised or "is missing")
        elif keys not in seen:  # A value that may have several types fails once for each.
            seen.add(keys)
            wanted = "Input should be a table of keys" if fault["type"] == "model_type" else fault["msg"]
            given = "" if fault["type"] == "too_long" else f", not {fault['input']!r:.60}"
            yield keys, str(raised or wanted.removeprefix("Input ").replace(" after validation", "") + given)


def _written_keys(location: _Keys, value: Any) -> _Keys:
    """`location` without the names of types that pydantic puts among the keys."""
    keys = []
    for key in location:
        in_list = isinstance(value, list | tuple) and isinstance(key, int) and key < len(value)
        if in_list or (isinstance(value, Mapping) and key in value):
            keys.append(key)
            value = value[key]
    return tuple(keys)


def check_format(document: Any, name: str, newest_version: int, file: Path) -> None:
    """Refuse a JSON document of another kind, or one from a later release."""
    if not isinstance(document, dict) or document.get("format") != name:
        raise InputError(f"should be {name!r}", file, "format")
    version = document.get("version")
    if version not in range(1, newest_version + 1):
        cause = f"is {version!r:.60}, and this release reads up to {newest_version}; a later one may read it"
        raise InputError(cause, file, "version")
