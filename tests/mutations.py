"""Damage of the kinds that editors, transfers and people do to a text file."""

import re

from hypothesis import strategies as st

WORDS = [
    "",
    "0",
    "-1",
    "nan",
    "inf",
    "1e999",
    "1e-300",
    "1e30",
    "x",
    '"',
    "[",
    "]",
    ";",
    "=",
    ",",
    "\n",
    "\0",
    "é",
    "true",
    "[]",
    "{}",
    "1,5",
    "*",
]


@st.composite
def mutated(draw, text):
    pieces = re.split(r"([\s,=]+)", text)
    for _ in range(draw(st.integers(1, 3))):
        place = 2 * draw(st.integers(0, len(pieces) // 2))
        pieces[place] = draw(st.sampled_from(WORDS) | st.sampled_from(pieces))
    content = "".join(pieces).encode()
    return content[
        : draw(st.just(len(content)) | st.just(len(content)) | st.integers(0, len(content)))
    ]
