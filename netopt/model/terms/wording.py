"""The words and the unit in which a term is shown, and the same for limits that are not terms."""

import math

from attrs import evolve, frozen

from netopt.interfaces.term import Term
from netopt.model.terms import LIMITS
from netopt.model.units import Unit, Units

_CONVERTED = ("pressure", "length", "diameter", "velocity", "flow")
_PREPOSITIONS = {"junction": "at", "pipe": "in", "tank": "in tank"}
AT_LINKS = ("pipe", "pump", "valve", "leak")


@frozen
class Wording:
    """How to describe a limit. A result keeps a plugin's, so that it opens without the plugin.

    `subject` comes before the id of a `place`, as in "velocity in P1". `missed` follows a count of
    places, as in "3 pipes too fast". `bound` names the limit's number. A `sentence` replaces the
    usual one.
    """

    place: str
    unit: str
    subject: str
    missed: str
    bound: str
    sentence: str = ""


def is_limit(term: Term) -> bool:
    """Whether a term is a limit, and not a cost."""
    return term.name.startswith(("min_", "max_"))


def is_maximum(term: Term) -> bool:
    return term.name.startswith("max_")


def wording_of(term: Term) -> Wording:
    """The wording of a term that is a limit."""
    preposition = _PREPOSITIONS.get(term.place, f"at {term.place}")
    excess, bound = ("too high", "maximum") if is_maximum(term) else ("too low", "minimum")
    return Wording(
        place=term.place,
        unit=term.unit,
        subject=term._subject or f"{term.words} {preposition}",
        missed=term._missed or f"with {term.words} {excess}",
        bound=bound,
        sentence=term._sentence,
    )


def with_labels(text: str, units: Units) -> str:
    """The text, with the user's unit in place of each name in braces, such as {length}."""
    for name in _CONVERTED if "{" in text else ():
        text = text.replace(f"{{{name}}}", getattr(units, name).label)
    return text


def unit_of(unit: str, units: Units) -> Unit:
    """The user's unit for a term's `unit`."""
    names = unit.split(" × ")
    if not all(name in _CONVERTED for name in names):
        return Unit(with_labels(unit, units), 1.0)
    factors: list[Unit] = [getattr(units, name) for name in names]
    return Unit(" × ".join(own.label for own in factors), math.prod(own.size for own in factors))


def given_unit(term: Term, units: Units) -> Unit:
    """The unit of the number that users give for a term: its limit, or its weight in the cost."""
    unit = unit_of(term.unit if term.limit_unit is None else term.limit_unit, units)
    return unit if is_limit(term) else Unit(f"per {unit.label}", 1 / unit.size)


# By the `limit` of a `Margin`.
WORDINGS = {term.name: wording_of(term) for term in LIMITS}
WORDINGS |= {
    "max_rating": evolve(
        WORDINGS["max_pressure"], place="node", missed="above a pipe's rating", bound="rating"
    ),
    "min_measure": Wording("measure", "", "", "too low", "minimum"),
    "max_measure": Wording("measure", "", "", "too high", "maximum"),
    "max_budget": Wording(
        "budget",
        "",
        "",
        "overrun",
        "budget",
        "the works{id} cost {value:,.0f}, budget {bound:,.0f}",
    ),
    "supply": Wording(
        "junction",
        "flow",
        "",
        "cut off",
        "",
        "the demand at {id} is cut off from every source{where}",
    ),
}
