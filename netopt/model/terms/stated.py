"""What a problem states for one term, and the faults in that."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from netopt.errors import Fault
from netopt.interfaces.term import Term
from netopt.model.elements import Link, Node
from netopt.model.network import Network
from netopt.model.requirements import Limits
from netopt.model.terms import LIMITS
from netopt.model.validation import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    SHARE,
    Subject,
    meets,
    table_faults,
)

RANGES = {"any": FINITE, "positive": POSITIVE, "not-negative": NOT_NEGATIVE, "share": SHARE}


class Stated(NamedTuple):
    """A term with its `general` limit or its weight, if it has one, and its limits `at` places."""

    term: Term
    general: float | None
    at: Mapping[str, float]

    def faults(self, network: Network, label: str, subject: Subject) -> Iterator[Fault]:
        """Yield a fault for each number that the term does not accept, and for each unknown id."""
        term, rule = self.term, RANGES[self.term.accepts]
        if self.general is not None and not meets(self.general, rule):
            yield Fault(f"{label}: {term.name} must be {rule[0]}", subject=(*subject, term.name))
        if self.at:
            ids = {element.id for element in elements_of(term, network)}
            yield from table_faults(self.at, ids, term.place, rule, (*subject, f"{term.name}_at"))

    def by_id(self, ids: Collection[str]) -> dict[str, float]:
        """The limit at each place that has one, if the general limit applies to these ids."""
        general = {} if self.general is None else dict.fromkeys(ids, self.general)
        return general | dict(self.at)


def elements_of(term: Term, network: Network) -> tuple[Node | Link, ...]:
    """The nodes or links at which a term has a value."""
    elements: tuple[Node | Link, ...] = getattr(network, f"{term.place}s", ())
    return elements


def stated_in_fields(limits: Limits) -> list[Stated]:
    """The limits that are given in fields of `Limits`, and not in its `terms`."""
    every = (
        Stated(term, getattr(limits, term.name, None), getattr(limits, f"{term.name}_at", {}))
        for term in LIMITS
    )
    return [stated for stated in every if stated.general is not None or stated.at]
