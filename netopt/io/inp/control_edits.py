"""Writes a design's controls and rules into the user's .inp file."""

from collections import defaultdict, deque

from netopt.io.inp.controls import control_rows
from netopt.io.inp.document import Document
from netopt.io.inp.patch import Patch
from netopt.io.inp.schedule_writer import Fields, ScheduleWriter
from netopt.model import Command, LevelControl, Network, PressureControl, TimeControl
from netopt.model.schedule import NoChange

_ACTION, _CONDITION = 2, 3


def edit_controls(
    patch: Patch, document: Document, original: Network, designed: Network
) -> list[Fields]:
    """Write each link's controls into that link's rows, in order. Return the rows left to add."""
    writer = ScheduleWriter(designed)
    waiting: dict[tuple[str, bool], deque[LevelControl | TimeControl | PressureControl]]
    waiting = defaultdict(deque)
    for new in (*designed.controls, *designed.schedule.controls):
        waiting[new.link, isinstance(new, PressureControl)].append(new)
    for row, old in control_rows(document, original):
        own = waiting[old.link, isinstance(old, PressureControl)]
        if not own:
            patch.comment_out(row)
            continue
        before, after = writer.control(old), writer.control(own.popleft())
        is_timed = "AT" in (before[_CONDITION], after[_CONDITION])
        if is_timed and before[_CONDITION:] != after[_CONDITION:]:
            patch.set_words_from(row, _ACTION, after[_ACTION:])  # a time may be two words: 6 PM
        else:
            for position, value in enumerate(after):
                if value != before[position]:
                    patch.set_word(row, position, value)
    return [writer.control(new) for own in waiting.values() for new in own]


def _actions(network: Network) -> set[Command]:
    return {action for rule in network.schedule.rules for action in (*rule.then, *rule.otherwise)}


def edit_rules(patch: Patch, document: Document, original: Network, designed: Network) -> None:
    """Change the rules that act on the links that the design omits, so that they close them.

    An action on a scheduled pump becomes one that changes nothing.
    """
    idle = {
        own.link for own in _actions(designed) - _actions(original) if isinstance(own, NoChange)
    }
    omitted = {action.link for action in _actions(original) - _actions(designed)}
    acts = False
    for row in document.rows("RULES"):
        acts = row.word(0) in ("THEN", "ELSE") or (acts and row.word(0) == "AND")
        if acts and len(row.words) > 5 and row.words[2] in omitted:
            patch.set_word(row, 3, "STATUS")
            patch.set_word(row, 5, "ACTIVE" if row.words[2] in idle else "CLOSED")
