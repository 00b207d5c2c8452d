"""The satellites that a file of elements or an ephemeris holds."""

from collections import Counter
from pathlib import Path

from .element_file import elements_by_satellite, is_ephemeris, orbit_text


def satellites_in(path: Path) -> list[tuple[str, str]]:
    """For each, in the file's order: a name to show, and the text that picks it as `orbit.name`."""
    if is_ephemeris(text := orbit_text(path)):
        from .ephemeris import all_segments

        found = list(dict.fromkeys((s.name, s.object_id) for s in all_segments(text, path)))
    else:
        latest = (history[-1] for history in elements_by_satellite(path))
        found = [(elements.name, str(elements.catalogue_number or "")) for elements in latest]
    # Debris shares names, and the satellites of a design often share a made-up identifier.
    names, numbers = (Counter(text.casefold() for text in column) for column in zip(*found, strict=True))
    return [
        (
            name if name and names[name.casefold()] == 1 else f"{name} ({number})" if name else number,
            number if number and numbers[number.casefold()] == 1 else name,
        )
        for name, number in found
    ]
