"""A table of the report, with its title and its note."""

from collections.abc import Sequence
from typing import NamedTuple


class Listing(NamedTuple):
    """A titled table of cases. Its first `words` columns are text, and the rest numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int
    note: str = ""
