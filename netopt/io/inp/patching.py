"""Writes a design into the user's own .inp file, leaving every other byte as it was."""

import re

from attrs import evolve

from netopt.io.inp.composing import pipe_fields, word
from netopt.io.inp.document import Document, Row, word_spans
from netopt.io.inp.links import pipe_status_position
from netopt.io.inp.reader import network_of
from netopt.model import Network, Pipe

_DIAMETER, _ROUGHNESS = 4, 5


def _status_word(pipe: Pipe) -> str:
    return "Closed" if pipe.closed else "Open"


class _Patch:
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

    def document(self) -> Document:
        content = self._document.text.encode("".join(self._lines))
        return Document(evolve(self._document.source, content=content))


def _wrong_status(document: Document, designed: Network) -> list[Pipe]:
    written = {pipe.id: pipe.closed for pipe in network_of(document).pipes}
    return [pipe for pipe in designed.pipes if written[pipe.id] != pipe.closed]


def patched(document: Document, original: Network, designed: Network) -> tuple[bytes, list[str]]:
    """The file with the designed pipes, and the pipes whose status a control still overrides."""
    patch, rows = _Patch(document), {row.words[0]: row for row in document.rows("PIPES")}
    switched = {}
    for old, new in zip(original.pipes, designed.pipes, strict=False):
        patch.change_pipe(rows[old.id], old, new, designed)
        if old.closed != new.closed:
            switched[new.id] = new
    for row in document.rows("STATUS"):
        if len(row.words) == 2 and row.words[0] in switched:
            patch.set_word(row, 1, _status_word(switched[row.words[0]]))
    twins = designed.pipes[len(original.pipes) :]
    twin_lines = [" " + "  ".join(map(word, pipe_fields(twin, designed))) for twin in twins]
    patch.add_lines(max((row.line for row in rows.values()), default=0), twin_lines)
    result = patch.document()
    # A [STATUS] row for a range of ids can catch a pipe too; a later row overrides that.
    if (twins or switched) and (wrong := _wrong_status(result, designed)):
        patch.add_lines(
            document.end, ["[STATUS]", *(f" {word(p.id)} {_status_word(p)}" for p in wrong)]
        )
        result = patch.document()
        return result.source.content, [pipe.id for pipe in _wrong_status(result, designed)]
    return result.source.content, []
