"""The lines of an .inp file, with edits that leave every other byte as it was."""

import re
from collections.abc import Iterable
from functools import cached_property

from netopt.io.inp.document import Document, Row, word_spans
from netopt.io.inp.new_file import word


class Patch:
    """The lines of an .inp file, with edits to single words and added lines."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._lines = document.text.lines()
        first_end = re.search(r"\r\n|\r|\n", document.text.text)
        self._line_end = first_end[0] if first_end else "\n"

    def set_word(self, row: Row, position: int, value: str | float) -> None:
        """Replace a word, or add one after the last."""
        line = self._lines[row.line - 1]
        spans, text = word_spans(line), self._spelt(value)
        start, stop = spans[position] if position < len(spans) else (spans[-1][1],) * 2
        self._lines[row.line - 1] = (
            line[:start] + (text if stop > start else f" {text}") + line[stop:]
        )

    def set_words_from(self, row: Row, position: int, values: Iterable[str | float]) -> None:
        """Replace the words of a row from this one on."""
        line = self._lines[row.line - 1]
        spans = word_spans(line)
        self._lines[row.line - 1] = (
            line[: spans[position - 1][1]] + self.line_of(values) + line[spans[-1][1] :]
        )

    def comment_out(self, row: Row) -> None:
        self._lines[row.line - 1] = ";" + self._lines[row.line - 1]

    @cached_property
    def _spellings(self) -> dict[str, str]:
        """Each word as the file spells it, where that differs from how it was read.

        A file may mix encodings, and EPANET knows an id by its bytes.
        """
        return {
            legible[start:stop]: own[start:stop]
            for legible, own in zip(self._document.lines, self._document.text.lines(), strict=True)
            if legible != own
            for start, stop in word_spans(legible)
        }

    def _spelt(self, value: str | float) -> str:
        return self._spellings.get(word(value), word(value))

    def line_of(self, fields: Iterable[str | float]) -> str:
        return " " + "  ".join(map(self._spelt, fields))

    def add_lines(self, after: int, lines: list[str]) -> None:
        """Add lines after this line number. The numbers of the rest stay as they are."""
        if lines:
            ended = self._lines[after - 1].endswith(("\r", "\n"))
            added = "".join(line + self._line_end for line in lines)
            self._lines[after - 1] += added if ended else self._line_end + added

    def content(self) -> bytes:
        return self._document.text.encode("".join(self._lines))
