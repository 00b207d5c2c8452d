"""A check that several sections of a scenario share."""

from contextlib import suppress

from pydantic import BeforeValidator


def number_or_word(highest: float, word: str) -> BeforeValidator:
    """For a key that is a number from 0 to `highest`, or else `word`, which has it derived from others."""

    def read(value: object) -> float | str:
        if isinstance(value, str) and value == word:
            return word
        with suppress(ValueError):
            if 0 <= (number := float(str(value))) <= highest:
                return number
        raise ValueError(f'should be a number from 0 to {highest:,} or "{word}", not {value!r:.60}')

    return BeforeValidator(read)
