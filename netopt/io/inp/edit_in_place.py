"""Writes a design into the user's own .inp file, leaving every other byte as it was."""

import re
from collections.abc import Iterable
from functools import cached_property

from netopt.io.inp.controls import in_range
from netopt.io.inp.document import Document, Row, word_spans
from netopt.io.inp.links import pipe_status_position
from netopt.io.inp.new_file import pipe_fields, word
from netopt.model import Network, Pipe
from netopt.model.loading_start import opened_links

_DIAMETER, _ROUGHNESS = 4, 5


def _status_word(pipe: Pipe) -> str:
    return "Closed" if pipe.closed else "Open"


class _Patch:
    """The lines of an .inp file, with edits to single words and added lines."""

    def __init__(self, document: Document) -> None:
        self._document = document
        self._lines = document.text.lines()
        first_end = re.search(r"\r\n|\r|\n", document.text.text)
        self._line_end = first_end[0] if first_end else "\n"

    def set_word(self, row: Row, position: int, value: str | float) -> None:
        """Replace a word, or add one after the last."""
        line = self._lines[row.line - 1]
        spans, text = word_spans(line), word(value)
        start, stop = spans[position] if position < len(spans) else (spans[-1][1],) * 2
        self._lines[row.line - 1] = (
            line[:start] + (text if stop > start else f" {text}") + line[stop:]
        )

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

    def line_of(self, fields: Iterable[str | float]) -> str:
        return " " + "  ".join(self._spellings.get(text, text) for text in map(word, fields))

    def add_lines(self, after: int, lines: list[str]) -> None:
        """Add lines after this line number. The numbers of the rest stay as they are."""
        if lines:
            ended = self._lines[after - 1].endswith(("\r", "\n"))
            added = "".join(line + self._line_end for line in lines)
            self._lines[after - 1] += added if ended else self._line_end + added

    def change_pipe(self, row: Row, old: Pipe, new: Pipe, network: Network) -> None:
        fields = pipe_fields(new, network)
        if new.diameter != old.diameter:
            self.set_word(row, _DIAMETER, fields[_DIAMETER])
        if new.roughness != old.roughness:
            self.set_word(row, _ROUGHNESS, fields[_ROUGHNESS])
        if new.closed != old.closed:
            if len(row.words) == _ROUGHNESS + 1:
                self.set_word(row, _ROUGHNESS + 1, 0)
            self.set_word(row, pipe_status_position(row), _status_word(new))

    def content(self) -> bytes:
        return self._document.text.encode("".join(self._lines))


def _keep_closed(patch: _Patch, document: Document, pipes: set[str]) -> None:
    """Change the controls and rules that act on these pipes, so that they close them."""
    for row in document.rows("CONTROLS"):
        if row.words[1] in pipes:
            patch.set_word(row, 2, "Closed")
    acts = False
    for row in document.rows("RULES"):
        acts = row.word(0) in ("THEN", "ELSE") or (acts and row.word(0) == "AND")
        if acts and len(row.words) > 5 and row.words[2] in pipes:
            patch.set_word(row, 3, "STATUS")
            patch.set_word(row, 5, "CLOSED")


def _caught_in_ranges(document: Document, pipes: list[Pipe]) -> list[Pipe]:
    """The pipes whose status a range of ids in [STATUS] would override."""
    ranges = [row.words[:2] for row in document.rows("STATUS") if len(row.words) > 2]
    return [p for p in pipes if not p.check_valve and any(in_range(p.id, *ends) for ends in ranges)]


def patched(document: Document, original: Network, designed: Network) -> bytes:
    """The content of the user's file, with the designed pipes written into it."""
    patch, rows = _Patch(document), {row.words[0]: row for row in document.rows("PIPES")}
    switched = {}
    for old, new in zip(original.pipes, designed.pipes, strict=False):
        patch.change_pipe(rows[old.id], old, new, designed)
        if old.closed != new.closed:
            switched[new.id] = new
    for row in document.rows("STATUS"):
        if len(row.words) == 2 and row.words[0] in switched:
            patch.set_word(row, 1, _status_word(switched[row.words[0]]))
    _keep_closed(patch, document, opened_links(original) - opened_links(designed))
    twins = designed.pipes[len(original.pipes) :]
    last_pipe = max((row.line for row in rows.values()), default=0)
    patch.add_lines(last_pipe, [patch.line_of(pipe_fields(twin, designed)) for twin in twins])
    if caught := _caught_in_ranges(document, [*switched.values(), *twins]):
        statuses = (patch.line_of((pipe.id, _status_word(pipe))) for pipe in caught)
        patch.add_lines(document.end, ["[STATUS]", *statuses])
    return patch.content()
