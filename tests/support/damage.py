"""Damaged forms of a good file, for tests that a reader gives a result or an `InputError`."""

import re

from hypothesis import strategies as st

_MARKS = ("", " ", "\n", "\n\n", ",", ";", "\t", '"', "#", "%", "-", ".", "(", "\0", "²", "٣", "°", "<", "=")
_VALUES = ("[]", "{}", "null", "true", "time", "A", '"\\ud800"', "9999-12-31T23:59-12:00")
_NUMBERS = ("NaN", "1e999", "1e308", "-1", "0", "99999", "9" * 30, "0001")
_JUNK = [text.encode() for text in (*_MARKS, *_VALUES, *_NUMBERS)]


@st.composite
def damaged(draw, content: bytes):
    """A strategy of bytes: `content` with up to three words or marks inserted, replaced or cut off at."""
    pieces = re.findall(rb"[\w.]+|.", content, re.DOTALL)
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(pieces)))
        junk = st.sampled_from(_JUNK + pieces) | st.binary(max_size=2)
        pieces[at : at + draw(st.sampled_from([0, 1, 1, 1, 2, 8, len(content)]))] = [draw(junk)]
    return b"".join(pieces)
