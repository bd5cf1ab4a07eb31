"""Helpers that check the model's numbers and ids, and word the faults."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from numbers import Real

from netopt.errors import Fault, nearest_hint

Subject = tuple[str | int, ...]
Range = tuple[str, Callable[[float], bool]]

FINITE: Range = ("a finite number", lambda _: True)
POSITIVE: Range = ("a positive number", lambda value: value > 0)
NOT_NEGATIVE: Range = ("zero or a positive number", lambda value: value >= 0)
SHARE: Range = ("a share, from 0 to 1", lambda value: 0 <= value <= 1)
DISCOUNT_RATE: Range = ("a fraction, such as 0.04", lambda value: 0 <= value < 1)
EFFICIENCY: Range = ("a fraction, such as 0.75", lambda value: 0 < value <= 1)

# Finding the nearest id reads every known one, so only the first few faults get that hint.
MOST_HINTS = 5


def meets(value: object, rule: Range) -> bool:
    """Whether the value is a finite number within the rule's range."""
    is_number = isinstance(value, float | int | Real)
    return is_number and math.isfinite(value) and rule[1](value)  # type: ignore[arg-type]


def number_faults(owner: object, label: str, subject: Subject, **rules: Range) -> Iterator[Fault]:
    """Yield a fault for each named field of `owner` that is outside its range."""
    for name, rule in rules.items():
        if not meets(getattr(owner, name), rule):
            yield Fault(f"{label}: {name} must be {rule[0]}", subject=(*subject, name))


def table_faults(
    table: Mapping[str, float], known: Collection[str], kind: str, rule: Range, subject: Subject
) -> Iterator[Fault]:
    """Yield the faults in a table of numbers by id: unknown ids, and values out of range."""
    label = str(subject[-1])
    yield from unknown_id_faults(table, known, kind, label, subject)
    for name, value in table.items():
        if not meets(value, rule):
            yield Fault(f"{label}: {name} must be {rule[0]}", subject=(*subject, name))


def unknown_id_faults(
    ids: Iterable[str], known: Collection[str], kind: str, label: str, subject: Subject
) -> Iterator[Fault]:
    """Yield a fault for each id that is not known. The first few suggest the nearest known id."""
    for count, name in enumerate(name for name in ids if name not in known):
        hint = nearest_hint(str(name), known) if count < MOST_HINTS else ""
        yield Fault(f"{label}: there is no {kind} '{name}'{hint}", subject=(*subject, name))
