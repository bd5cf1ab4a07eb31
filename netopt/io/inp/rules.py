"""Reads the [RULES] section of an .inp file: EPANET's rule-based controls."""

from collections.abc import Mapping
from typing import cast

from attrs import evolve

from netopt.io.inp.controls import read_command
from netopt.io.inp.document import Document, Row, is_number
from netopt.io.inp.settings import Settings
from netopt.io.inp.times import read_hours
from netopt.model import Command, Pipe, Premise, Reservoir, Rule
from netopt.model.elements import Link, Node
from netopt.model.schedule import (
    HOUR,
    LINK_QUANTITIES,
    STATUS_WORDS,
    NoChange,
    Quantity,
    Relation,
    premise_unit,
)

QUANTITY_WORDS: dict[str, Quantity] = {
    "DEMAND": "demand",
    "HEAD": "head",
    "GRADE": "head",
    "LEVEL": "level",
    "PRESSURE": "pressure",
    "FLOW": "flow",
    "STATUS": "status",
    "SETTING": "setting",
    "TIME": "time",
    "CLOCKTIME": "clock",
    "FILLTIME": "fill_time",
    "DRAINTIME": "drain_time",
}
_RELATION_WORDS = {"IS": "=", "NOT": "<>", "BELOW": "<", "ABOVE": ">"} | {
    sign: sign for sign in ("=", "<>", "<", "<=", ">", ">=")
}
# The clauses that may come next after each.
_NEXT_CLAUSES = {
    "RULE": ("IF",),
    "IF": ("AND", "OR", "THEN"),
    "THEN": ("AND", "ELSE", "PRIO", "DISA"),
    "ELSE": ("AND", "PRIO", "DISA"),
    "PRIO": ("DISA",),
}
_MOST_WORDS = 6


class RuleReader:
    """Parses the rows of [RULES] into rules, and records their faults in the document."""

    def __init__(
        self,
        document: Document,
        settings: Settings,
        nodes: Mapping[str, Node],
        links: Mapping[str, Link],
    ) -> None:
        self._document = document
        self._settings = settings
        self._nodes = nodes
        self._links = links
        # EPANET measures a reservoir's level from the head in its row, before any pattern.
        self._base_heads = {
            row.words[0]: settings.units.length.to_si(float(row.word(1)))
            for row in document.rows("RESERVOIRS", "TANKS")
            if is_number(row.word(1))
        }

    def rules(self) -> list[Rule]:
        blocks: list[list[Row]] = []
        for row in self._document.rows("RULES"):
            if row.word(0).startswith("RULE") or not blocks:
                blocks.append([])
            blocks[-1].append(row)
        return [rule for block in blocks if (rule := self._rule(block))]

    def _rule(self, rows: list[Row]) -> Rule | None:
        rule, part = Rule((), ()), rows[0].word(0)[:4]
        if part != "RULE":
            self._document.fault(rows[0], "a rule must start with RULE and its name")
            return None
        is_enabled = True
        for row in rows[1:]:
            if (clause := row.word(0)[:4]) not in _NEXT_CLAUSES.get(part, ()):
                self._document.fault(row, f"rule: '{row.words[0][:40]}' is out of place")
                return None
            if len(row.words) > _MOST_WORDS:
                cause = f"'{row.words[_MOST_WORDS][:40]}' is one word too many"
                self._document.fault(row, f"rule: {cause}; write one clause a line, with no unit")
            if clause == "DISA":
                is_enabled = False
                continue
            part = part if clause in ("AND", "OR") else clause
            rule = self._extended(rule, part, row)
        if part in ("RULE", "IF"):
            self._document.fault(rows[-1], "rule: it needs an IF and a THEN")
        return rule if rule.premises and is_enabled else None

    def _extended(self, rule: Rule, part: str, row: Row) -> Rule:
        """The rule with this row's premise, action or priority added."""
        if part == "IF" and (premise := self._premise(row)):
            return evolve(rule, premises=(*rule.premises, premise))
        if part == "THEN" and (command := self._action(row)):
            return evolve(rule, then=(*rule.then, command))
        if part == "ELSE" and (command := self._action(row)):
            return evolve(rule, otherwise=(*rule.otherwise, command))
        if part == "PRIO":
            return evolve(rule, priority=self._document.number(row, 1, "rule: priority", 0.0))
        return rule

    def _knows(self, row: Row, position: int, kind: str, known: Mapping[str, object]) -> bool:
        """Whether the row's word is among the `known`. If not, record a fault."""
        name = row.words[position] if kind in ("node", "link") else row.word(position)
        if name not in known:
            self._document.unknown(row, "rule", kind, name, known)
        return name in known

    def _premise(self, row: Row) -> Premise | None:
        of_system = row.word(1).startswith("SYSTEM")
        first = 2 if of_system else 3
        fields = "object, quantity" if of_system else "object, id, quantity"
        if not (
            self._document.has_fields(row, "rule", f"{fields}, relation, value")
            and self._knows(row, first, "quantity", QUANTITY_WORDS)
            and self._knows(row, first + 1, "relation", _RELATION_WORDS)
        ):
            return None
        quantity = QUANTITY_WORDS[row.word(first)]
        of_link = quantity in LINK_QUANTITIES
        if of_system != (quantity in ("time", "clock")) and quantity != "demand":
            self._document.fault(row, f"rule: {row.words[1][:40]} has no {row.words[first]}")
            return None
        kind, known = ("link", self._links) if of_link else ("node", self._nodes)
        if not (of_system or self._knows(row, 2, kind, known)):
            return None
        if of_link and row.word(first + 2).lower() in STATUS_WORDS:
            quantity = "status"
        premise = Premise(
            None if of_system else row.words[2],
            quantity,
            cast(Relation, _RELATION_WORDS[row.word(first + 1)]),
            self._value(row, first + 2, quantity),
            alternative=row.word(0) == "OR",
        )
        if quantity in ("level", "pressure") and isinstance(self._nodes[row.words[2]], Reservoir):
            head = self._base_heads.get(row.words[2], 0.0) + float(premise.value)
            return evolve(premise, quantity="head", value=head)
        return premise

    def _value(self, row: Row, position: int, quantity: Quantity) -> float | str:
        if quantity in ("time", "clock"):
            hours = read_hours(self._document, row, "rule", row.words[position : position + 2])
            return int(HOUR * (hours or 0))  # rounded down, as in EPANET
        if quantity == "status":
            known = self._knows(
                row, position, "status", dict.fromkeys(map(str.upper, STATUS_WORDS))
            )
            return row.word(position).lower() if known else STATUS_WORDS[0]
        unit = premise_unit(quantity, self._links.get(row.words[2]), self._settings.units)
        return unit * self._document.number(row, position, "rule: the value")

    def _action(self, row: Row) -> Command | None:
        fields = "object, id, STATUS or SETTING, IS, value"
        if not (
            self._document.has_fields(row, "rule", fields)
            and self._knows(row, 2, "link", self._links)
        ):
            return None
        link = self._links[row.words[2]]
        if isinstance(link, Pipe) and link.check_valve:
            self._document.fault(row, f"rule: pipe {link.id} is a check valve, and cannot be set")
            return None
        return read_command(self._document, self._settings, link, row, 5) or NoChange(link.id)
