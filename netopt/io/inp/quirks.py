"""Where EPANET takes a file otherwise than it is plainly meant, and so otherwise than netopt."""

from collections.abc import Iterator
from itertools import pairwise

from netopt.io.inp.document import Document
from netopt.io.inp.settings import hours_in
from netopt.model import Network, TimeControl
from netopt.model.schedule import DAY

# A line of the file, if one is at fault, and what EPANET does.
Quirk = tuple[int | None, str]

_LONGEST_LINE = 1022
_MOST_FACTORS = 39


def _of_the_text(document: Document) -> Iterator[Quirk]:
    text = document.text
    if text.encoding.startswith(("utf-16", "utf-32")):
        yield None, "cannot read UTF-16 or 32; save the file as UTF-8"
        return
    if text.mark and document.headers.get(1, "TITLE") != "TITLE":
        yield 1, "misses a section that follows a byte-order mark; put an empty line first"
    for line, name in document.misspelt_headers.items():
        yield line, f"knows this section only as [{name}]"
    for number, line_text in enumerate(text.lines()[: document.end], start=1):
        if (
            len(line_text) > _LONGEST_LINE // 4
            and len(text.encode(line_text.rstrip())) > _LONGEST_LINE
        ):
            yield number, f"reads only {_LONGEST_LINE} bytes of a line, and the rest as another"
    for row in document.rows("PATTERNS"):
        if len(row.words) > 1 + _MOST_FACTORS:
            yield row.line, f"drops the factors past the {_MOST_FACTORS}th on a line"


def _of_the_controls(document: Document, network: Network) -> Iterator[Quirk]:
    positional = {valve.id for valve in network.valves if valve.kind == "PCV"}
    by_pressure = {c.link for c in network.controls if c.link in positional and not c.closed}
    at_the_start = {
        control.link
        for control in network.schedule.controls
        if isinstance(control, TimeControl)
        and control.daily
        and control.seconds % DAY == network.schedule.clock_start
    }
    for row in document.rows("CONTROLS"):
        if row.words[1] in by_pressure and row.word(3) == "IF":
            yield row.line, "does not move a PCV by a control on a junction's pressure"
        if row.words[1] in at_the_start and row.word(4).startswith("CLOCK"):
            hours = hours_in(row, 5) or 0.0
            if int(3600 * hours) < round(3600 * hours):
                yield row.line, "rounds this time down, to a second before the start, and misses it"


def _of_the_valves(document: Document, network: Network) -> Iterator[Quirk]:
    dipping = {
        valve.id
        for valve in network.valves
        if valve.kind == "GPV" and any(b[1] < a[1] for a, b in pairwise(valve.curve))
    }
    for row in document.rows("VALVES"):
        if row.words[0] in dipping:
            yield row.line, "does not follow a GPV's curve where its loss falls"


def quirks_in(document: Document, network: Network) -> list[Quirk]:
    """The first place of each kind. Every cause reads on from "EPANET"."""
    first: dict[str, int | None] = {}
    for line, cause in (
        *_of_the_text(document),
        *_of_the_controls(document, network),
        *_of_the_valves(document, network),
    ):
        first.setdefault(cause, line)
    return [(line, cause) for cause, line in first.items()]
