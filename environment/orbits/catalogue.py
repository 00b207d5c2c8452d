"""The satellites that a file of elements or an ephemeris holds, and the choice of one."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

from ...common.errors import InputError, first_few, joined, refuse_all, unknown_name, warn

Content = TypeVar("Content")
_MOST_NAMES_LISTED = 12


@dataclass(frozen=True)
class Entry(Generic[Content]):
    """A set of elements or a segment of states, or else the fault that spoils it."""

    name: str
    identifier: str
    content: Content | InputError

    @property
    def title(self) -> str:
        both = self.name and self.identifier
        return f"{self.name} ({self.identifier})" if both else self.name or self.identifier


Satellites = Sequence[Sequence[Entry[Content]]]
"""The entries of each satellite, in the file's order."""


def attempt(place: str, read: Callable[..., Content], *arguments: object) -> Content | InputError:
    try:
        return read(*arguments)
    except InputError as error:
        return InputError(error.cause, place=error.place or place)


def pick(satellites: Satellites[Content], name: str | None, path: Path) -> list[Content]:
    """`name` is an identifier, a name or a title, or None for a satellite that is alone in the file."""
    chosen = satellites
    if name is not None:
        words = _words(name)
        chosen = [own for own in satellites if _words(own[0].identifier) == words] or [
            own for own in satellites if any(words in (_words(e.name), _words(e.title)) for e in own)
        ]
    faults = _faults(satellites, path)
    if len(chosen) != 1:
        which = "satellites" if name is None else f"satellites that go by {name!r}"
        cause = f"holds {len(chosen)} {which}; set orbit.name to one of: {_listed(chosen)}"
        raise joined([InputError(cause if chosen else _unknown(str(name), satellites), path), *faults])
    refuse_all(_faults(chosen, path))
    if faults:
        left_out = f"left out, as another satellite was asked for ({len(faults):,} in all)"
        warn(path, f"{faults[0].place}: {faults[0].cause}; {left_out}")
    return [entry.content for entry in chosen[0] if not isinstance(entry.content, InputError)]


def choices(satellites: Satellites[Any]) -> list[tuple[str, str]]:
    """For each satellite: a name to show, and the text that picks it."""
    latest = [own[-1] for own in satellites]
    # Debris shares names, and the satellites of a design often share a made-up identifier.
    uses = Counter(text for e in latest for text in {e.name.casefold(), e.identifier.casefold()})
    return [
        (
            e.name if e.name and uses[e.name.casefold()] == 1 else e.title,
            e.identifier if e.identifier and uses[e.identifier.casefold()] == 1 else e.title,
        )
        for e in latest
    ]


def _faults(satellites: Satellites[Any], path: Path) -> list[InputError]:
    return [e.content.in_file(path) for own in satellites for e in own if isinstance(e.content, InputError)]


def _words(name: str) -> list[str]:
    return name.casefold().split()


def _unknown(name: str, satellites: Satellites[Any]) -> str:
    similar = [own for own in satellites if name.casefold() in own[-1].title.casefold()]
    if not similar and len(satellites) > _MOST_NAMES_LISTED:
        suggestion = unknown_name("satellite", name, (own[-1].name for own in satellites))
        if suggestion.endswith("?"):
            return suggestion
    kind = "similar" if similar else "known"
    return f"unknown satellite {name!r}; {kind}: {_listed(similar or satellites)}"


def _listed(satellites: Satellites[Any]) -> str:
    return first_few([own[-1].title for own in satellites], _MOST_NAMES_LISTED)
