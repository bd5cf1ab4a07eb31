"""Finds the places in an .inp file that EPANET reads or solves differently from netopt."""

from collections.abc import Iterator
from itertools import pairwise

from netopt.errors import some_of
from netopt.io.inp.controls import time_words
from netopt.io.inp.document import Document, is_number, word_spans
from netopt.io.inp.times import hours_in
from netopt.model import ConstantPower, Network, TimeControl
from netopt.model.schedule import DAY, HOUR, time_text

# A line of the file, if one is at fault, and what EPANET does.
Difference = tuple[int | None, str]

LONGEST_ID = 31
_LONGEST_LINE = 1022
_MOST_FACTORS = 39
# EPANET's defaults are 40 trials or more, and an accuracy of 0.001.
_FEW_TRIALS = 20
_LOOSE_ACCURACY = 0.01


def _of_long_ids(document: Document) -> Iterator[Difference]:
    """Find the first id that is too long. EPANET counts its bytes in the file's own encoding."""
    text, lines = document.text, document.text.lines()
    nodes, links = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")
    for row in document.rows(*nodes, *links, "PATTERNS", "CURVES"):
        if len(row.words[0]) > LONGEST_ID or not row.words[0].isascii():
            start, stop = word_spans(document.lines[row.line - 1])[0]
            spelling = lines[row.line - 1][start:stop].strip('"')
            if len(text.encode(spelling)) - len(text.mark) > LONGEST_ID:
                yield row.line, f"refuses an id of over {LONGEST_ID} bytes, such as {row.words[0]}"
                return


def _of_the_text(document: Document) -> Iterator[Difference]:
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
            yield number, f"reads only {_LONGEST_LINE} bytes of a line, and the rest as a new line"
    yield from _of_long_ids(document)
    for row in document.rows("PATTERNS"):
        if len(row.words) > 1 + _MOST_FACTORS:
            yield row.line, f"drops the factors past the {_MOST_FACTORS}th on a line"


def _of_the_order(document: Document) -> Iterator[Difference]:
    """Find an id that is used above its definition, which EPANET refuses."""
    nodes = {row.words[0]: row.line for row in document.rows("JUNCTIONS", "RESERVOIRS", "TANKS")}
    links = {row.words[0]: row.line for row in document.rows("PIPES", "PUMPS", "VALVES")}
    uses = (
        (("PIPES", "PUMPS", "VALVES"), slice(1, 3), nodes),
        (("STATUS",), slice(0, 1), links),
        (("CONTROLS",), slice(1, 2), links),
    )
    for sections, ids, lines in uses:
        for row in document.rows(*sections):
            if any(lines.get(name, 0) > row.line for name in row.words[ids]):
                yield None, f"refuses line {row.line}, whose id is defined further down"
                return


def _of_the_controls(document: Document, network: Network) -> Iterator[Difference]:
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
        link = row.words[1]
        if link in by_pressure and row.word(3) == "IF":
            yield row.line, f"does not move a PCV, here {link}, by a junction's pressure"
        if row.word(2).startswith("ACTIVE"):
            yield row.line, f"refuses a control that makes {link} ACTIVE; give it a setting"
        if link in at_the_start and row.word(4).startswith("CLOCK"):
            seconds = HOUR * (hours_in(time_words(row)) or 0.0)
            if (
                int(seconds) < round(seconds)
                and round(seconds) % DAY == network.schedule.clock_start
            ):
                missed = f"misses the control of {link} at {time_text(round(seconds))}"
                yield row.line, f"rounds this time down, to a second before the start, and {missed}"


def _of_the_rules(document: Document, network: Network) -> Iterator[Difference]:
    general = {valve.id for valve in network.valves if valve.kind == "GPV"}
    for row in document.rows("RULES"):
        if row.word(3) == "SETTING" and row.words[2] in general and is_number(row.word(5)):
            yield row.line, f"takes the number of a curve for the setting of GPV {row.words[2]}"


def _of_the_options(document: Document) -> Iterator[Difference]:
    for row in document.rows("OPTIONS"):
        key, value = row.word(0), float(row.word(1)) if is_number(row.word(1)) else None
        if key.startswith("TRIA") and value is not None and value < _FEW_TRIALS:
            yield row.line, f"may not converge in {value:g} trials, and then halts; set Trials 200"
        if key.startswith("ACCU") and value is not None and value > _LOOSE_ACCURACY:
            yield row.line, f"stops early at an accuracy of {value:g}; set Accuracy 0.001"
        if key.startswith("HYDR") and row.word(1).startswith("USE") and row.word(2):
            yield row.line, "takes its heads from a saved file, and solves nothing; remove the line"


def _pumps_at_dead_ends(network: Network) -> set[str]:
    """The constant-power pumps whose water, on one side, can pass only links that may close."""
    pumps = [pump for pump in network.pumps if isinstance(pump.curve, ConstantPower)]
    if not pumps:
        return set()
    from networkx.utils import UnionFind

    joined = UnionFind()
    for pipe in network.pipes:
        if not (pipe.closed or pipe.check_valve):
            joined.union(pipe.start, pipe.end)
    sources = {joined[source.id] for source in network.sources}
    outlets = sources | {joined[j.id] for j in network.junctions if j.demand > 0}
    return {p.id for p in pumps if joined[p.start] not in sources or joined[p.end] not in outlets}


def _of_the_pumps(document: Document, network: Network) -> Iterator[Difference]:
    at_dead_ends = _pumps_at_dead_ends(network)
    if rows := [row for row in document.rows("PUMPS") if row.words[0] in at_dead_ends]:
        pumps = some_of(row.words[0] for row in rows)
        cause = "when a valve or pump beside it closes during a solve; a pump curve avoids that"
        yield rows[0].line, f"may leave constant-power pump {pumps} stalled from 0:00 on, {cause}"


def _of_the_valves(document: Document, network: Network) -> Iterator[Difference]:
    dipping = {
        valve.id
        for valve in network.valves
        if valve.kind == "GPV" and any(b[1] < a[1] for a, b in pairwise(valve.curve))
    }
    for row in document.rows("VALVES"):
        if row.words[0] in dipping:
            yield row.line, "does not follow a GPV's curve where its loss falls"


def differences_in(document: Document, network: Network) -> list[Difference]:
    """List the differences from EPANET, each with the first line at which it occurs.

    Each text continues a sentence that starts with "EPANET".
    """
    first: dict[str, int | None] = {}
    for line, cause in (
        *_of_the_text(document),
        *_of_the_order(document),
        *_of_the_controls(document, network),
        *_of_the_rules(document, network),
        *_of_the_options(document),
        *_of_the_pumps(document, network),
        *_of_the_valves(document, network),
    ):
        first.setdefault(cause, line)
    return [(line, cause) for cause, line in first.items()]
