"""What a command or function accepts as input: a file, a built-in scenario or an instance of the library."""

import os
from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from ..common.errors import InputError, unknown_name
from ..common.settings import Settings
from ..common.text import read_json, read_text
from ..formulation.files.instance_file import instance_from_json, read_instance
from ..formulation.instance import Instance
from .build import build_instance
from .caveats import with_spares_explained
from .library.catalogue import instance_path, is_group, read_catalogue
from .scenario.built_in import BUILT_IN_HORIZONS, built_in_scenario
from .scenario.scenario import Scenario, read_scenario

Source = str | os.PathLike[str]


def load_scenario(source: Source | Scenario) -> Scenario:
    """A scenario file, or the name of a built-in such as `uk-week`."""
    if isinstance(source, Scenario):
        return source
    if isinstance(source, Instance) or not is_scenario(source):
        cause = "is an instance, with no orbit or weather left in it; give a scenario (.toml)"
        raise InputError(cause, source.name if isinstance(source, Instance) else source)
    return built_in_scenario(str(source)) if source in BUILT_IN_HORIZONS else read_scenario(source)


def load_instance(source: Source | Scenario | Instance) -> Instance:
    """Build a scenario, or read an instance or one of the problem files of the paper's authors."""
    if isinstance(source, Instance):
        return source
    if isinstance(source, Scenario) or is_scenario(source):
        return build_instance(load_scenario(source))
    if source in read_catalogue():
        return with_spares_explained(read_instance(instance_path(str(source))))
    document = read_json(Path(source))
    if not (isinstance(document, dict) and "format" in document):
        from .library.quake import instance_from_problem, is_problem

        if is_problem(document):
            return instance_from_problem(document, Path(source))
    return instance_from_json(document, Path(source))


def scenario_behind(source: Source | Scenario | Instance) -> Scenario | None:
    """The scenario, unless the source is an instance."""
    if isinstance(source, Instance) or not (isinstance(source, Scenario) or is_scenario(source)):
        return None
    return load_scenario(source)


def input_files(*given: object) -> tuple[Path, ...]:
    """The files that a run's arguments name: paths, patterns, loaded scenarios, and lists of these."""
    from .weather.files import expand_pattern

    files: list[Path] = []
    for path in dict.fromkeys(Path(own).absolute() for own in _paths(given, (str, os.PathLike))):
        files.append(path)
        with suppress(InputError):  # A pattern that matches nothing is its reader's to refuse.
            files += expand_pattern(path)
    return tuple(dict.fromkeys(files))


def _paths(value: object, kinds: tuple[type, ...]) -> Iterator[Any]:
    if isinstance(value, kinds):
        yield value
    elif isinstance(value, Settings):  # In settings, text is never a file's name. No station has a file.
        fields = [getattr(value, key) for key in type(value).model_fields if key != "stations"]
        yield from _paths([value.file if isinstance(value, Scenario) else None, *fields], (Path,))
    elif isinstance(value, list | tuple):
        for entry in value:
            yield from _paths(entry, kinds)


def is_scenario(source: Source) -> bool:
    """True for a scenario, false for an instance, and an error for what is neither."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"the input should be a scenario, an instance, a file or a name, not {source!r:.60}")
    if source in BUILT_IN_HORIZONS:
        return True
    if source in read_catalogue():
        return False
    if is_group(source):
        raise InputError("is a group of instances; name one of those that `satqkd library` lists", source)
    path = Path(source)
    name = path.name.lower().removesuffix(".gz").removesuffix(".txt")  # Notepad appends .txt.
    if name.endswith((".toml", ".json")):
        return name.endswith(".toml")
    if not os.path.exists(path):  # noqa: PTH110 (`Path.exists` raises on a name that is too long)
        names = [*BUILT_IN_HORIZONS, *get_close_matches(str(source), read_catalogue(), n=1)]
        raise InputError(f"no such file, and an {unknown_name('built-in', str(source), names)}", source)
    if path.is_file() and read_text(path).lstrip().startswith("{"):
        return False
    raise InputError("should be a scenario (.toml) or an instance (.json, .json.gz)", source)
